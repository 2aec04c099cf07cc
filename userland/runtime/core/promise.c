// Promises: ids for capabilities that a call has yet to return. Each belongs to its call.
#include <capvm/capset.h>

#include "internal.h"

// Ids are not used again until all have been, so a stale promise names nothing.
static uint32_t new_id(void) {
  static uint32_t last;
  const cap_set *granted = cap_granted();
  for (;;) {
    uint32_t id = __atomic_add_fetch(&last, 1, __ATOMIC_RELAXED);
    // The program before an exec may have kept one of its own.
    bool is_free = id != 0;
    for (uint32_t i = 0; i < granted->count; i++) is_free &= granted->entries[i].id != id;
    if (is_free) return id;
  }
}

static bool has_path(const cap_promise_record *record, const uint16_t *path, uint16_t length) {
  bool same = record->length == length;
  for (uint16_t i = 0; same && i < length; i++) same = record->path[i] == path[i];
  return same;
}

static cap_id read_from_results(cap_call *call, const uint16_t *path, uint16_t length) {
  if (cap_await(call) != CAP_OK) return 0;
  cap_pointer pointer = call->root;
  for (uint16_t i = 0; i < length; i++) {
    cap_struct holder = cap_read_struct(&pointer);
    pointer = cap_field(&holder, path[i]);
  }
  return cap_read_cap(&pointer, false);
}

cap_id cap_promise_at(cap_call *call, const uint16_t *path, uint16_t length) {
  uint16_t count = call->phase == CAP_CALL_IDLE ? 0 : call->submission.promise_count;
  for (uint16_t i = 0; i < count; i++) {
    if (has_path(&call->promises[i], path, length)) return call->promises[i].id;
  }
  // The kernel must hear of a promise with its call. Failing that, waiting gives the same result.
  if (call->phase != CAP_CALL_BEGUN || count == CAP_CALL_PROMISES || length > CAP_PROMISE_PATH) {
    return read_from_results(call, path, length);
  }
  if (!count) {
    call->next_promising = current_thread()->promising;
    current_thread()->promising = call;
  }
  cap_promise_record *record = &call->promises[call->submission.promise_count++];
  *record = (cap_promise_record){.id = new_id(), .length = length};
  for (uint16_t i = 0; i < length; i++) record->path[i] = path[i];
  return record->id;
}

static cap_call *promiser_of(cap_id cap) {
  if (!is_promise(cap)) return NULL;
  for (cap_call *call = current_thread()->promising; call; call = call->next_promising) {
    for (uint16_t i = 0; i < call->submission.promise_count; i++) {
      if (call->promises[i].id == cap) return call;
    }
  }
  return NULL;
}

// The capabilities that a call uses: those that it sends, and then its target.
static cap_id used_by(const cap_call *call, unsigned index) {
  const cap_builder *builder = &call->builder;
  return index < builder->transfer_count ? builder->transfers[index].id : call->submission.cap;
}

void cap_submit_promisers(const cap_call *call) {
  for (unsigned i = 0; i <= call->builder.transfer_count; i++) {
    cap_call *promiser = promiser_of(used_by(call, i));
    if (promiser) cap_submit(promiser);
  }
}

// A call that did not fit its buffer, or had no room for its promises, leaves ids that name
// nothing. Its own failure says more than `badCap` does.
cap_status cap_blame_promiser(const cap_call *call) {
  for (unsigned i = 0; i <= call->builder.transfer_count; i++) {
    cap_call *promiser = promiser_of(used_by(call, i));
    if (!promiser || promiser == call || promiser->operation.pending) continue;
    cap_status status = cap_await(promiser);
    if (status != CAP_OK) return status;
  }
  return CAP_BAD_CAP;
}

// The releases go to the kernel with whatever the thread submits next.
void cap_release_promises(cap_call *call) {
  cap_call **link = &current_thread()->promising;
  while (*link && *link != call) link = &(*link)->next_promising;
  if (*link) *link = call->next_promising;
  if (call->phase != CAP_CALL_ANSWERED) return;

  cap_message *reply = &call->reply;
  for (uint16_t i = 0; i < call->submission.promise_count; i++) {
    bool is_taken = false;
    for (unsigned at = 0; at < reply->cap_count; at++) {
      if (reply->caps[at].id != call->promises[i].id) continue;
      is_taken = reply->taken >> at & 1;
      reply->taken |= 1u << at;
    }
    if (is_taken) continue;
    cap_post(&(cap_submission){.opcode = Opcode_RELEASE, .cap = call->promises[i].id});
  }
}
