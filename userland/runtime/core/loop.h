// What the parts of a thread's loop share.
#ifndef CAPVM_LOOP_INTERNAL_H
#define CAPVM_LOOP_INTERNAL_H

#include <capvm/object.h>

#include "internal.h"

// The C library's, or the runtime's own in a program that has none.
void *malloc(size_t size);
void free(void *memory);

#define CONTAINER_OF(pointer, type, member) ((type *)((char *)(pointer)-offsetof(type, member)))

#define CANCEL_BUCKETS 256

// The buffers of one request, from its RECV until its handler has returned.
typedef struct frame {
  struct frame *next;  // Among the free ones, or the request that this one interrupted.
  cap_request request;
  bool cancelled;  // The notice came while the handler was waiting.
  cap_word received[(sizeof(cap_recv_header) + CAP_STACK_MESSAGE_BYTES) / 8];
  cap_word reply[CAP_STACK_MESSAGE_BYTES / 8];
} frame;

// An endpoint that the loop serves.
typedef struct served_endpoint {
  cap_task task;
  struct served_endpoint *next;
  struct served_endpoint *next_idle;
  cap_server server;  // Handlers see it. Its endpoint, service, `receive` and `stopping` are used.
  frame *frame;       // That of its RECV, or null if it has none.
  bool open;          // It may have clients, so it needs a RECV.
  bool reopened;      // It has been opened since its last RECV ended.
  bool has_objects;
  uint64_t declared;  // The last interface whose ancestors the kernel was told of.
} served_endpoint;

typedef struct cancel_handler {
  struct cancel_handler *next;
  cap_deferred call;
  cap_callback *callback;
  void *context;
} cancel_handler;

typedef struct {
  cap_loop_hooks hooks;
  cap_queue ready;  // Completed operations, each with its task as the tag.
  served_endpoint *endpoints;
  served_endpoint *idle;  // The open ones that have no RECV.
  served_endpoint *home;  // The one through which new objects are called.
  frame *free_frames;
  frame *handling;       // The requests whose handlers are running, innermost first.
  cap_request *request;  // The one that the running task handles, if it is a handler.
  unsigned depth;        // The tasks that are running, one within another.
  size_t open_endpoints;
  size_t awaited;  // Timers that ring once, and calls with a callback.
  size_t repeating;
  bool stopping;
  cap_status failure;
  cancel_handler *cancel_handlers[CANCEL_BUCKETS];
} loop;

// The thread's loop, which this makes if there is none.
loop *cap_loop(void);

// Finds or adds an endpoint, and has the loop receive on it. Returns null if memory is short.
served_endpoint *cap_loop_open(loop *self, cap_id endpoint);

// Has the loop run a task when a started operation completes.
static inline void run_on_completion(loop *self, cap_operation *operation, cap_task *task) {
  cap_watch(operation, &self->ready, task);
}

// An object's badge is the address of one of these.
typedef struct {
  cap_service service;
  uint64_t interface_id;
  cap_callback *destroy;
  unsigned holds;  // One until it is dropped, and one for each of its handlers that is running.
} object;

static inline void let_go(object *self) {
  if (--self->holds) return;
  if (self->destroy) self->destroy(self->service.context);
  free(self);
}

// These are in callbacks.c.
void cap_loop_cancelled(loop *self, cap_deferred call);
void cap_loop_answered(cap_deferred call);
void cap_loop_forget(cap_call *call);

#endif
