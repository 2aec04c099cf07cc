// Objects, promises and deadlines. The server is a thread, so that both sides' leaks show in one
// table.
#include "cases.h"
#include "specimen.capnp.h"

#define MILLISECOND 1000000

static const SpecimenFork_handlers fork_handlers;
static const SpecimenLink_handlers link_handlers;
static int made, destroyed, cancellations;
static cap_id root;
static cap_thread server;

static void destroy(void *context) {
  (void)context;
  destroyed++;
}

// A link's context is its depth, plus one so that it is not null.
static cap_id new_link(uintptr_t depth) {
  made++;
  return cap_new(SpecimenLink, &link_handlers, (void *)(depth + 1), destroy);
}

static cap_status next(cap_request *request, SpecimenLink_next_results_builder results) {
  SpecimenLink_next_results_set_link(results, cap_move(new_link((uintptr_t)request->context)));
  return CAP_OK;
}

static cap_status depth(cap_request *request, SpecimenLink_depth_results_builder results) {
  SpecimenLink_depth_results_set_depth(results, (uint32_t)(uintptr_t)request->context - 1);
  return CAP_OK;
}

static cap_status refuse(cap_request *request, SpecimenLink_refuse_results_builder results) {
  SpecimenLink_refuse_results_set_link(results, cap_move(new_link(0)));
  return cap_raise(request, CAP_OVERLOADED, "no more");
}

static void count(void *counter) { ++*(int *)counter; }

static cap_status hang(cap_request *request, SpecimenLink_hang_results_builder results) {
  (void)results;
  return cap_on_cancel(cap_defer(request), count, &cancellations);
}

static cap_status bounce(cap_request *request, SpecimenLink_bounce_params params) {
  (void)request;
  uint32_t left = SpecimenLink_bounce_params_get_count(params);
  if (!left) return CAP_OK;
  return SpecimenLink_bounce(SpecimenLink_bounce_params_get_peer(params), cap_move(new_link(0)),
                             left - 1);
}

static cap_status both(cap_request *request, SpecimenFork_both_results_builder results) {
  SpecimenFork_Pair_builder pair = SpecimenFork_both_results_init_pair(results);
  char *deeper = (char *)request->context + 1;
  made += 2;
  SpecimenFork_Pair_set_left(pair,
                             cap_move(cap_new(SpecimenFork, &fork_handlers, deeper, destroy)));
  SpecimenFork_Pair_set_right(pair,
                              cap_move(cap_new(SpecimenFork, &fork_handlers, deeper, destroy)));
  return CAP_OK;
}

static const SpecimenLink_handlers link_handlers = {next, depth, refuse, hang, bounce};
static const SpecimenFork_handlers fork_handlers = {both, next, depth, refuse, hang, bounce};

static void *serve(void *owner) {
  CAP_CHECK(cap_export((cap_id)owner, SpecimenFork_service(&fork_handlers, (void *)1)));
  CAP_CHECK(cap_run());
  return NULL;
}

static cap_id manager(void) { return cap_need("manager", CapabilityManager_ID); }

static void start(void) {
  cap_id owner;
  CAP_CHECK(CapabilityManager_createEndpoint(manager(), 0, &owner));
  CAP_CHECK(Endpoint_mint(owner, 0, &root));
  CAP_CHECK(cap_thread_create(&server, serve, (void *)owner));
}

// Both loops end only if every object and every call has been let go of.
static void finish(void) {
  CAP_CHECK(cap_release(root));
  CAP_CHECK(cap_run());
  CAP_CHECK(cap_thread_join(&server, NULL));
  EXPECT(destroyed == made);
}

// The server sees notices and calls in order, so this also waits for it to catch up.
static uint32_t depth_of(cap_id link) {
  uint32_t answer;
  CAP_CHECK(SpecimenLink_depth(link, &answer));
  return answer;
}

void lifetimes(void) {
  start();
  cap_id link, copy, lent, revoker;
  CAP_CHECK(SpecimenLink_next(root, &link));
  CAP_CHECK(CapabilityManager_duplicate(manager(), link, &copy));
  CAP_CHECK(CapabilityManager_makeRevocable(manager(), link, &lent, &revoker));
  CAP_CHECK(cap_release(link));
  CAP_CHECK(cap_release(copy));
  EXPECT(depth_of(lent) == 1 && destroyed == 0);
  CAP_CHECK(Revoker_revoke(revoker));
  EXPECT(depth_of(root) == 0 && destroyed == 1);

  CAP_CHECK(SpecimenLink_next(root, &link));
  CAP_CALL(open, 0, 0);
  SpecimenLink_hang_begin(&open, link);
  cap_submit(&open);
  CAP_CHECK(cap_release(link));
  EXPECT(depth_of(root) == 0 && destroyed == 1);
  cap_cancel(&open);
  EXPECT(depth_of(root) == 0 && destroyed == 2);

  // Far more than the quota on slots.
  for (int i = 0; i < 5000; i++) CAP_CHECK(SpecimenLink_next(root, NULL));
  EXPECT(SpecimenLink_refuse(root, NULL) == CAP_OVERLOADED);
  finish();
}

typedef struct {
  cap_call call;
  cap_word params[32], results[32];
} roomy_call;

static cap_call *init(roomy_call *it) {
  cap_call_init(&it->call, it->params, sizeof it->params, it->results, sizeof it->results);
  return &it->call;
}

void promises(void) {
  start();
  enum { LENGTH = 40 };  // More than the ring holds.
  static roomy_call chain[LENGTH];
  for (int round = 0; round < 50; round++) {
    cap_id link = root;
    for (int i = 0; i < LENGTH; i++) {
      SpecimenLink_next_begin(init(&chain[i]), link);
      link = cap_promise(SpecimenLink_next, link, &chain[i].call);
    }
    EXPECT(depth_of(link) == LENGTH);
    for (int i = 0; i < LENGTH; i++) cap_finish(&chain[i].call);
  }

  cap_id kept;
  {
    CAP_CALL(call, 0, 0);
    SpecimenLink_next_begin(&call, root);
    cap_id promise = cap_promise(SpecimenLink_next, link, &call);
    CAP_CHECK(SpecimenLink_bounce(root, cap_copy(promise), 1));
    SpecimenLink_next_results results;
    CAP_CHECK(SpecimenLink_next_await(&call, &results));
    kept = SpecimenLink_next_results_take_link(results);
    EXPECT(kept == promise);

    // Asked for too late, a promise is the result itself.
    SpecimenLink_next_begin(&call, kept);
    cap_submit(&call);
    EXPECT(depth_of(cap_promise(SpecimenLink_next, link, &call)) == 2);
  }
  EXPECT(depth_of(kept) == 1);
  CAP_CHECK(cap_release(kept));
  finish();
}

void broken_promises(void) {
  start();
  {
    CAP_CALL(first, 0, 0);
    CAP_CALL(second, 0, 0);
    SpecimenLink_refuse_begin(&first, root);
    SpecimenLink_next_begin(&second, cap_promise(SpecimenLink_refuse, link, &first));
    cap_id link = cap_promise(SpecimenLink_next, link, &second);
    EXPECT(SpecimenLink_depth(link, NULL) == CAP_OVERLOADED);
    EXPECT(strcmp(cap_last_message(), "no more") == 0);
    EXPECT(SpecimenLink_bounce(root, cap_copy(link), 0) == CAP_OVERLOADED);

    SpecimenLink_hang_begin(&first, root);
    cap_set_timeout(&first, MILLISECOND);
    EXPECT(SpecimenLink_depth(cap_promise(SpecimenLink_hang, link, &first), NULL) == CAP_TIMED_OUT);

    cap_word params[2], results[32];  // Too small for its promise.
    cap_call tight;
    cap_call_init(&tight, params, sizeof params, results, sizeof results);
    SpecimenLink_next_begin(&tight, root);
    EXPECT(SpecimenLink_depth(cap_promise(SpecimenLink_next, link, &tight), NULL) == CAP_TOO_LARGE);
    cap_finish(&tight);
  }
  finish();
}

static uint64_t now(void) {
  uint64_t time;
  CAP_CHECK(Timer_now(cap_need("timer", Timer_ID), &time));
  return time;
}

void deadlines(void) {
  start();
  EXPECT(CAP_WITHIN(MILLISECOND, SpecimenLink_hang(root, NULL)) == CAP_TIMED_OUT);
  EXPECT(CAP_WITHIN(100 * MILLISECOND, depth_of(root)) == 0 && cancellations == 1);
  uint64_t before = now();
  {
    CAP_DEADLINE(10 * MILLISECOND);
    CAP_CHECK(Timer_sleep(cap_need("timer", Timer_ID), 6 * MILLISECOND));
    EXPECT(CAP_WITHIN(50 * MILLISECOND, SpecimenLink_hang(root, NULL)) == CAP_TIMED_OUT);
    EXPECT((now() - before) / MILLISECOND == 10);
  }
  cap_queue queue = {0};
  {
    CAP_CALL(call, 0, 0);
    SpecimenLink_hang_begin(&call, root);
    cap_submit(&call);
    cap_watch(&call.operation, &queue, NULL);
    EXPECT(!cap_wait_any(&queue, MILLISECOND));
  }
  EXPECT(!queue.first && depth_of(root) == 0 && cancellations == 3);

  // With no time-out, leaving the scope still carries a call out.
  before = now();
  {
    CAP_CALL(nap, 0, 0);
    Timer_sleep_params_set_nanoseconds(Timer_sleep_begin(&nap, cap_need("timer", Timer_ID)),
                                       MILLISECOND);
    cap_submit(&nap);
  }
  EXPECT(now() - before >= MILLISECOND);
  finish();
}

void reentry(void) {
  start();
  CAP_CHECK(SpecimenLink_bounce(root, cap_move(new_link(0)), 100));
  EXPECT(SpecimenLink_bounce(root, cap_move(new_link(0)), 1000) == CAP_OVERLOADED);
  {
    CAP_NO_REENTRY;
    cap_transfer link = cap_move(new_link(0));
    EXPECT(CAP_WITHIN(MILLISECOND, SpecimenLink_bounce(root, link, 1)) == CAP_TIMED_OUT);
  }
  finish();
}

static void stop_after_three(void *rings) {
  if (++*(int *)rings == 3) cap_stop();
}

void timers(void) {
  static cap_timer once, never, repeating;
  int rang_once = 0, rang_never = 0, rings = 0, answers = 0;
  cap_after(&once, 10 * MILLISECOND, count, &rang_once);
  cap_after(&never, MILLISECOND, count, &rang_never);
  cap_timer_stop(&never);
  cap_every(&repeating, MILLISECOND, stop_after_three, &rings);
  CAP_CHECK(cap_run());
  EXPECT(rings == 3 && rang_once == 0);
  cap_timer_stop(&repeating);

  CAP_CALL(nap, 0, 0);
  Timer_sleep_params_set_nanoseconds(Timer_sleep_begin(&nap, cap_need("timer", Timer_ID)),
                                     20 * MILLISECOND);
  cap_then(&nap, count, &answers);
  CAP_CHECK(cap_run());
  EXPECT(rings == 3 && rang_once == 1 && rang_never == 0 && answers == 1);
  CAP_CHECK(cap_await(&nap));
}

void interfaces(void) {
  start();
  EXPECT(SpecimenLink_bounce(root, cap_copy(cap_need("timer", Timer_ID)), 0) ==
         CAP_INVALID_ARGUMENT);
  EXPECT(strstr(cap_last_message(), "wrong interface"));

  static const SpecimenLink_handlers others;
  cap_id theirs, mine = new_link(6);
  CAP_CHECK(SpecimenLink_next(root, &theirs));
  EXPECT(cap_unwrap(SpecimenLink, mine, &link_handlers) == (void *)7);
  EXPECT(cap_unwrap(SpecimenLink, mine, NULL) == (void *)7);
  EXPECT(!cap_unwrap(SpecimenLink, mine, &others) && !cap_unwrap(SpecimenFork, mine, NULL));
  EXPECT(!cap_unwrap(SpecimenLink, theirs, NULL) && !cap_unwrap(SpecimenLink, 0, NULL));
  CAP_CHECK(cap_release(mine));
  CAP_CHECK(cap_release(theirs));
  finish();
}

// The manifest lists no schema, so the kernel has only the word of `cap_new`.
void inheritance(void) {
  start();
  {
    CAP_CALL(first, 0, 0);
    CAP_CALL(second, 0, 0);
    SpecimenFork_both_begin(&first, root);
    cap_id left = cap_promise(SpecimenFork_both, pair_left, &first);
    SpecimenFork_next_begin(&second, cap_promise(SpecimenFork_both, pair_right, &first));
    EXPECT(depth_of(cap_promise(SpecimenFork_next, link, &second)) == 2);
    CAP_CHECK(SpecimenFork_both_await(&first, NULL));
    CAP_CHECK(SpecimenLink_bounce(root, cap_copy(left), 1));
    EXPECT(cap_implements(left, SpecimenLink_ID) && !cap_implements(left, Timer_ID));
  }
  finish();
}

static cap_status relay(cap_request *request) { return cap_forward(request, root); }

void forwarding(void) {
  start();
  cap_id proxy = cap_proxy_new(SpecimenLink_ID, relay, &root, NULL), link;
  EXPECT(cap_proxy_unwrap(proxy, relay) == &root && !cap_unwrap(SpecimenLink, proxy, NULL));
  CAP_CHECK(SpecimenLink_next(proxy, &link));
  CAP_CHECK(SpecimenLink_bounce(proxy, cap_move(link), 3));
  EXPECT(SpecimenLink_refuse(proxy, NULL) == CAP_OVERLOADED);
  EXPECT(strcmp(cap_last_message(), "no more") == 0);
  EXPECT(CAP_WITHIN(MILLISECOND, SpecimenLink_hang(proxy, NULL)) == CAP_TIMED_OUT);
  EXPECT(depth_of(proxy) == 0 && cancellations == 1);
  CAP_CHECK(cap_release(proxy));
  finish();
}
