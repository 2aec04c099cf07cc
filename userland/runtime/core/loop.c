// The loop: keeps a RECV on each open endpoint, and runs a task for each operation that completes.
//
// A wait for a call takes turns of the same loop, so handlers nest on the stack. Each has a frame
// of its own, and an endpoint gets its next RECV only when the thread is about to wait.
#include "loop.h"

#include <capvm/print.h>

// How long the innermost of CAP_MAX_REENTRY handlers waits before further calls are refused.
#define PATIENCE_NANOSECONDS 1000000000

// This names no endpoint. Zero would leave the kernel to guess which call is being handled.
#define NO_CALL_HANDLED UINT64_MAX

static loop *this_loop(void) { return (loop *)current_thread()->loop; }

static frame *take_frame(loop *self) {
  frame *found = self->free_frames;
  if (!found) return malloc(sizeof(frame));
  self->free_frames = found->next;
  return found;
}

static void give_back(loop *self, frame *used) {
  used->next = self->free_frames;
  self->free_frames = used;
}

static void mark_idle(loop *self, served_endpoint *served) {
  served->next_idle = self->idle;
  self->idle = served;
}

// Without memory for a frame, an endpoint waits until a handler has finished with its own.
static void listen(loop *self) {
  while (self->idle) {
    frame *buffers = take_frame(self);
    if (!buffers) return;
    served_endpoint *served = self->idle;
    self->idle = served->next_idle;
    served->frame = buffers;
    cap_start(&served->server.receive, &(cap_submission){.opcode = Opcode_RECV,
                                                         .flags = CAP_FLAG_WATCH,
                                                         .cap = served->server.endpoint,
                                                         .result = buffers->received,
                                                         .result_size = sizeof buffers->received});
    run_on_completion(self, &served->server.receive, &served->task);
  }
}

static void handle_call(loop *self, served_endpoint *served, frame *buffers) {
  const cap_recv_header *header = (const cap_recv_header *)buffers->received;
  object *target = header->kind == CAP_RECV_OBJECT_CALL ? (object *)header->badge : NULL;
  cap_service service = target ? target->service : served->server.service;
  cap_request *request = &buffers->request;
  open_request(request, &served->server.receive, header, buffers->reply, sizeof buffers->reply);
  request->server = &served->server;
  request->context = service.context;
  if (target) {
    request->badge = 0;
    target->holds++;
  }
  cap_ring *ring = current_thread()->ring;
  ring->handled_call_id = request->call_id;
  ring->handled_endpoint = served->server.endpoint;
  buffers->cancelled = false;
  buffers->next = self->handling;
  self->handling = buffers;
  self->request = request;

  cap_conclude(request,
               self->depth > CAP_MAX_REENTRY
                   ? cap_raise(request, CAP_OVERLOADED,
                               "the server's handlers nest more than %d deep", CAP_MAX_REENTRY)
                   : service.dispatch(request, service.handlers));

  self->request = NULL;
  self->handling = buffers->next;
  if (buffers->cancelled) {
    cap_loop_cancelled(self, (cap_deferred){served->server.endpoint, request->call_id});
  }
  if (target) let_go(target);
  if (served->server.stopping) self->stopping = true;
  served->server.stopping = false;
}

// A handler that is still running hears of it afterwards, as it may yet defer the call.
static void handle_cancellation(loop *self, cap_deferred call) {
  for (frame *at = self->handling; at; at = at->next) {
    if (at->request.call_id == call.call_id && at->request.server->endpoint == call.endpoint) {
      at->cancelled = true;
      return;
    }
  }
  cap_loop_cancelled(self, call);
}

static void on_received(cap_task *task) {
  loop *self = this_loop();
  served_endpoint *served = CONTAINER_OF(task, served_endpoint, task);
  frame *buffers = served->frame;
  const cap_recv_header *header = (const cap_recv_header *)buffers->received;
  cap_status status = cap_outcome(&served->server.receive, header);
  served->frame = NULL;
  // An object or a client may have been made since the kernel found that there were none.
  bool was_reopened = status == CAP_NO_CLIENTS && served->reopened;
  served->reopened = false;
  if (status != CAP_OK && status != CAP_CANCELLED && !was_reopened) {
    served->open = false;
    self->open_endpoints--;
    if (status != CAP_NO_CLIENTS) self->failure = status;
  } else {
    mark_idle(self, served);
  }
  if (status == CAP_OK && header->kind == CAP_RECV_DROPPED) {
    let_go((object *)header->badge);
  } else if (status == CAP_OK && header->kind == CAP_RECV_CANCELLED) {
    handle_cancellation(self, (cap_deferred){served->server.endpoint, header->call_id});
  } else if (status == CAP_OK) {
    handle_call(self, served, buffers);
  }
  // Its reply may still be in the ring, but is sent before any other task can write over it.
  give_back(self, buffers);
}

static bool has_unsent_call(const cap_ring *ring) {
  for (uint32_t i = ring->submission_head; i != ring->submission_tail; i++) {
    if (ring->submissions[i % CAP_SUBMISSIONS].opcode == Opcode_CALL) return true;
  }
  return false;
}

// A task has nothing to do with the code that it interrupts, so it gets none of its deadlines.
static void run_task(loop *self, bool waits_next) {
  cap_thread_state *thread = current_thread();
  cap_ring *ring = thread->ring;
  cap_operation *done = self->ready.first;
  self->ready.first = done->next;
  done->queue = NULL;

  struct cap_deadline *deadline = thread->deadline;
  cap_request *request = self->request;
  cap_id handled_endpoint = ring->handled_endpoint;
  uint64_t handled_call_id = ring->handled_call_id;
  thread->deadline = NULL;
  self->request = NULL;
  ring->handled_endpoint = NO_CALL_HANDLED;
  self->depth++;
  cap_task *task = done->tag;
  task->run(task);
  self->depth--;
  // The kernel must see a call of this task's while the ring still says whose it is. And code that
  // was interrupted may now compute for long, which must not hold up this task's reply.
  if (!waits_next || has_unsent_call(ring)) cap_flush();
  thread->deadline = deadline;
  self->request = request;
  ring->handled_endpoint = handled_endpoint;
  ring->handled_call_id = handled_call_id;
}

static bool turn(uint64_t timeout_ns) {
  loop *self = this_loop();
  const cap_ring *ring = current_thread()->ring;
  listen(self);
  if (!self->ready.first) return cap_collect(1, timeout_ns);
  if (ring->submission_head != ring->submission_tail) cap_flush();
  // At the limit, the calls that are in progress get their chance first. If none ends, this may be
  // a recursion that can only end by failing.
  if (self->depth == CAP_MAX_REENTRY) {
    if (cap_collect(1, timeout_ns < PATIENCE_NANOSECONDS ? timeout_ns : PATIENCE_NANOSECONDS)) {
      return true;
    }
    if (timeout_ns <= PATIENCE_NANOSECONDS) return false;
  }
  run_task(self, false);
  return true;
}

static bool has_work(const loop *self) {
  return self->open_endpoints || self->awaited || (self->repeating && !self->endpoints);
}

cap_status cap_run(void) {
  loop *self = cap_loop();
  const cap_ring *ring = current_thread()->ring;
  while (!self->stopping && self->failure == CAP_OK && has_work(self)) {
    // A reply and the next RECV share one `cap_enter`.
    listen(self);
    if (self->idle && !self->depth) {
      self->failure = cap_failure(CAP_OVERLOADED, "there is no memory for a request's buffers");
    } else if (!self->ready.first) {
      cap_collect(1, CAP_FOREVER);
    } else if (ring->submission_head != ring->submission_tail) {
      cap_flush();
    } else {
      run_task(self, true);
    }
  }
  // Calls stay queued in the kernel from here on, where a restarted server can still get them.
  for (served_endpoint *at = self->endpoints; at; at = at->next) {
    if (at->frame) cap_cancel_operation(&at->server.receive);
  }
  cap_flush();
  cap_status status = self->failure;
  self->stopping = false;
  self->failure = CAP_OK;
  return status;
}

void cap_stop(void) { cap_loop()->stopping = true; }

served_endpoint *cap_loop_open(loop *self, cap_id endpoint) {
  served_endpoint *served = self->endpoints;
  while (served && served->server.endpoint != endpoint) served = served->next;
  if (!served) {
    served = malloc(sizeof *served);
    if (!served) return NULL;
    *served = (served_endpoint){{on_received}, self->endpoints, .server = {.endpoint = endpoint}};
    self->endpoints = served;
  }
  served->reopened = true;
  if (!served->open) {
    served->open = true;
    self->open_endpoints++;
    mark_idle(self, served);
  }
  return served;
}

cap_status cap_export(cap_id endpoint, cap_service service) {
  loop *self = cap_loop();
  served_endpoint *served = cap_loop_open(self, endpoint);
  if (!served) return cap_failure(CAP_OVERLOADED, "there is no memory for another endpoint");
  served->server.service = service;
  // With objects and clients on one endpoint, their calls and notices come in the order they
  // happen.
  if (!self->home || !self->home->server.service.dispatch) self->home = served;
  return CAP_OK;
}

static cap_status serve(cap_id endpoint, cap_service service) {
  cap_status status = cap_export(endpoint, service);
  return status == CAP_OK ? cap_run() : status;
}

loop *cap_loop(void) {
  cap_thread_state *thread = current_thread();
  if (thread->loop) return this_loop();
  loop *self = malloc(sizeof *self);
  if (!self) cap_die("serving objects needs memory; add memory = \"kernel:memory\" to the caps");
  *self = (loop){.hooks = {turn, serve, cap_loop_answered, cap_loop_forget}};
  thread->loop = &self->hooks;
  thread->ring->handled_endpoint = NO_CALL_HANDLED;

  // This is a handler of `cap_serve`, which hands its endpoint over.
  cap_server *server = thread->serving;
  if (server && cap_export(server->endpoint, server->service) == CAP_OK) {
    server->joined_loop = true;
    thread->ring->handled_endpoint = server->endpoint;
    thread->ring->handled_call_id = server->request.call_id;
  }
  return self;
}

int cap_forbid_reentry(void) { return (int)++current_thread()->no_reentry; }

void cap_allow_reentry(int *unused) {
  (void)unused;
  current_thread()->no_reentry--;
}
