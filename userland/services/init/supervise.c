// The event loop. Each unfinished service has one call pending: a wait while it runs, or a sleep
// before its restart. So no service's back-off holds up another.
#include "init.h"

#define KILLED_STATUS 137

typedef struct {
  roster roster;
  cap_queue events;
  uint32_t unfinished;  // Daemons do not count, as the run does not wait for them.
  bool failed;
} supervisor;

static bool may_restart(const service *service) {
  return Service_get_restart(service->spec) != Service_Restart_NEVER &&
         service->restarts < Service_get_restartBudget(service->spec);
}

static bool should_restart(const service *service, cap_ending ending) {
  if (!may_restart(service) || job_has_ended(service)) return false;
  if (ending.kind != ExitRecord_EXITED || ending.code != 0) return true;
  // A new instance of a server whose clients have all ended would only hear `noClients` again.
  bool work_is_done = service->serves && service->live_imports == 0;
  return Service_get_restart(service->spec) == Service_Restart_ALWAYS && !work_is_done;
}

static void watch(supervisor *self, cap_call *call, service *service) {
  cap_submit(call);
  cap_watch(&call->operation, &self->events, service);
}

// The service will not run again.
static void retire(supervisor *self, service *service) {
  release_wires(service);
  if (service->job) CAP_CHECK(cap_release(service->job));
  service->job = 0;
  for (uint32_t i = 0; i < service->wire_count; i++) {
    if (service->wires[i].exporter) service->wires[i].exporter->live_imports--;
  }
  if (!Service_get_daemon(service->spec)) self->unfinished--;
}

// Runs the services that wait for the end, and exits. How they end changes nothing.
static _Noreturn void finish(const supervisor *self, int code) {
  service *end = self->roster.services + self->roster.count;
  for (service *last = self->roster.services; last < end; last++) {
    if (Service_get_start(last->spec) != Service_Start_AT_END) continue;
    for (service *other = self->roster.services; other < end; other++) {
      if (other->job && !Service_get_daemon(other->spec)) {
        JobControl_end(other->job, 0, NULL, NULL);
      }
    }
    if (spawn(last) != CAP_OK) {
      cap_eprintf("init: cannot start %s: %s\n", last->name, cap_last_message());
      continue;
    }
    ProcessHandle_wait_begin(&last->call, last->handle);
    cap_await(&last->call);
  }
  cap_exit(code);
}

static void give_up(supervisor *self, service *service, const char *action, cap_status status) {
  const char *message = cap_last_message();
  cap_eprintf("init: cannot %s %s: %s\n", action, service->name,
              *message ? message : cap_status_name(status));
  if (Service_get_main(service->spec)) cap_exit(1);
  self->failed = true;
  retire(self, service);
}

// The service will not run again, and this is how its last instance ended.
static void conclude(supervisor *self, service *service, cap_ending ending) {
  if (Service_get_main(service->spec)) finish(self, ending.shell_status);
  if (!is_expected(service->spec, ending)) {
    cap_eprintf("init: %s ended with \"%s\", but the manifest expects \"%s\"\n", service->name,
                describe_ending(ending).text, describe_expectation(service->spec).text);
    self->failed = true;
  }
  retire(self, service);
}

static void start(supervisor *self, service *service) {
  cap_status status = spawn(service);
  if (status == CAP_DISCONNECTED && job_has_ended(service)) {
    // A holder of its job ended it between two instances, or before the first.
    conclude(self, service, (cap_ending){.kind = ExitRecord_KILLED, .shell_status = KILLED_STATUS});
    return;
  }
  if (status != CAP_OK) {
    give_up(self, service, "start", status);
    return;
  }
  // Init's holds keep an endpoint open and its server waiting, which only a restart justifies.
  if (!may_restart(service)) release_wires(service);
  ProcessHandle_wait_begin(&service->call, service->handle);
  watch(self, &service->call, service);
}

static void schedule_restart(supervisor *self, service *service, cap_ending ending) {
  uint64_t pause = service->backoff;
  service->backoff = pause <= UINT64_MAX / 4 ? 2 * pause : pause;
  cap_eprintf("init: %s ended with \"%s\"; restart %u of %u in %s\n", service->name,
              describe_ending(ending).text, ++service->restarts,
              Service_get_restartBudget(service->spec), describe_duration(pause).text);
  Timer_sleep_params_set_nanoseconds(Timer_sleep_begin(&service->call, cap_need("timer", Timer_ID)),
                                     pause);
  watch(self, &service->call, service);
}

static bool holds(const service *service, uint64_t interface_id) {
  for (uint32_t i = 0; i < service->wire_count; i++) {
    if (service->wires[i].grant.interface_id == interface_id) return true;
  }
  return false;
}

// The libc layer exits with 126 if it has no control, and without a console cannot say so itself.
static void explain_mute_libc(const service *service, cap_ending ending) {
  if (ending.shell_status != 126 || holds(service, ProcessControl_ID)) return;
  if (holds(service, Console_ID) || is_expected(service->spec, ending)) return;
  cap_eprintf(
      "init: %s holds neither control nor a console; if it was built with capvm cc, give it\n"
      "  caps = { control = \"kernel:control\", console = \"kernel:console\" }\n",
      service->name);
}

static void on_ending(supervisor *self, service *service) {
  ProcessHandle_wait_results results;
  cap_status status = ProcessHandle_wait_await(&service->call, &results);
  cap_ending ending = cap_read_ending(ProcessHandle_wait_results_get_status(results));
  CAP_CHECK(cap_release(service->handle));
  service->handle = 0;
  if (status == CAP_OK && !service->restarts) explain_mute_libc(service, ending);

  if (status != CAP_OK) {
    give_up(self, service, "wait for", status);
  } else if (should_restart(service, ending)) {
    schedule_restart(self, service, ending);
  } else {
    conclude(self, service, ending);
  }
}

static void on_pause_over(supervisor *self, service *service) {
  cap_status status = cap_await(&service->call);
  if (status == CAP_OK) {
    start(self, service);
  } else {
    give_up(self, service, "pause before restarting", status);
  }
}

// Init adopts orphans, and each would stay a zombie until it is waited for.
static void await_orphan(supervisor *self, cap_call *call) {
  ProcessControl_waitOrphan_begin(call, cap_need("control", ProcessControl_ID));
  watch(self, call, NULL);
}

void supervise(roster roster) {
  // Static, as the last wait for an orphan is still pending when init exits.
  static supervisor self;
  static cap_call orphans;
  static cap_word params[8], results[MIN_RESULT_BYTES / 8];
  cap_call_init(&orphans, params, sizeof params, results, sizeof results);
  await_orphan(&self, &orphans);
  self.roster = roster;

  service **order = start_order(roster);
  for (uint32_t i = 0; i < roster.count; i++) {
    service *next = order[i];
    if (!Service_get_daemon(next->spec)) self.unfinished++;
    next->backoff = Service_get_backoffNanoseconds(next->spec);
    cap_call_init(&next->call, next->params, sizeof next->params, next->results,
                  sizeof next->results);
    if (Service_get_start(next->spec) != Service_Start_AT_END) start(&self, next);
  }
  free(order);

  while (self.unfinished > 0) {
    service *service = cap_wait_any(&self.events, CAP_FOREVER)->tag;
    if (!service) {
      if (cap_await(&orphans) == CAP_OK) await_orphan(&self, &orphans);
    } else if (service->handle) {
      on_ending(&self, service);
    } else {
      on_pause_over(&self, service);
    }
  }
  finish(&self, self.failed);
}
