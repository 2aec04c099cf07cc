#include "endpoints.h"

#include "clock.h"
#include "counter.h"
#include "locks.h"
#include "pipe.h"
#include "readiness.h"

// Room for the RECV header and a message's structs.
#define FIXED_BYTES 384
#define WRITER_BYTES (FIXED_BYTES + MAX_FILE_DATA_BYTES)
#define MAX_SPARE_WRITERS 4

typedef struct served {
  handle state;
  cap_server server;
  cap_id endpoint;
  size_t requests_size;
  struct served *next;  // Among those with a request, or the spares.
  cap_word requests[];
} served;

static const Directory_handlers *directory_handlers;
static const File_handlers *file_handlers;
static uint32_t served_count, most_served;
static cap_word replies[(MAX_FILE_DATA_BYTES + FIXED_BYTES) / 8];

// RECVs that have completed, and then those of them that hold a request.
static cap_queue arrivals;
static served *first_asked, *last_asked;

// A writer's buffer is a mapping of its own, which is slow to make and to unmake.
static served *spare_writers;
static unsigned spare_count;

// The capabilities that the reply in hand copies. Ours go afterwards, so that a reply that never
// arrives closes the files too.
static cap_id lent[2];
static unsigned lent_count;

static served *allocate(size_t requests_size) {
  served *self = spare_writers;
  if (self && requests_size == WRITER_BYTES) {
    spare_writers = self->next;
    spare_count--;
  } else if ((self = malloc(sizeof *self + requests_size))) {
    self->requests_size = requests_size;
  }
  return self;
}

static void deallocate(served *self) {
  if (self->requests_size == WRITER_BYTES && spare_count < MAX_SPARE_WRITERS) {
    self->next = spare_writers;
    spare_writers = self;
    spare_count++;
  } else {
    free(self);
  }
}

static void listen(served *self) {
  cap_server_listen(&self->server);
  cap_watch(&self->server.receive, &arrivals, self);
}

static bool is_pipe_end(const handle *state) {
  return state->file->kind == FileKind_PIPE && state->access;
}

static served *open_handle(cap_id endpoint, handle model, uint64_t interface_id) {
  bool is_file = interface_id == File_ID;
  size_t size = !is_file                    ? FIXED_BYTES + 2 * (MAX_PATH_BYTES + 1)
                : model.access & OPEN_WRITE ? WRITER_BYTES
                                            : FIXED_BYTES;
  served *self = served_count < most_served ? allocate(size) : NULL;
  if (!self) return NULL;
  self->state = model;
  if (is_pipe_end(&model) && !pipe_open(&self->state)) {
    deallocate(self);
    return NULL;
  }
  self->endpoint = endpoint;
  cap_service service = is_file ? File_service(file_handlers, &self->state)
                                : Directory_service(directory_handlers, &self->state);
  cap_server_init(&self->server, endpoint, service, self->requests, size, replies, sizeof replies);
  node_hold(model.file);
  node_hold(model.within.top);
  entry_hold(model.name);
  served_count++;
  listen(self);
  readiness_wake(model.file);
  return self;
}

static void close_handle(served *self) {
  handle *state = &self->state;
  readiness_forget(state);
  if (is_pipe_end(state)) pipe_close(state);
  if (state->file->kind == FileKind_COUNTER) timer_stop(state->file);
  locks_release(state);
  readiness_wake(state->file);
  if (self->endpoint) cap_release(self->endpoint);
  entry_drop(state->name);
  entry_drop(state->last_listed);
  node_drop(state->file);
  node_drop(state->within.top);
  deallocate(self);
  served_count--;
}

cap_id lend(cap_id cap) { return lent[lent_count++] = cap; }

static cap_id lend_handle(handle model, uint64_t interface_id) {
  cap_id manager = cap_find_interface(CapabilityManager_ID);
  cap_id endpoint, client;
  if (CapabilityManager_createEndpoint(manager, interface_id, &endpoint) != CAP_OK) return 0;
  served *self = open_handle(endpoint, model, interface_id);
  if (self && Endpoint_mint(endpoint, 0, &client) == CAP_OK) {
    lend(client);
    // The kernel has seen the RECV by now, and may have refused it for our quota.
    return self->server.receive.pending ? client : 0;
  }
  // This ends the RECV, and the loop then closes the handle.
  cap_release(endpoint);
  if (self) self->endpoint = 0;
  return 0;
}

cap_id lend_file(handle model) { return lend_handle(model, File_ID); }

cap_id lend_directory(scope within) {
  return lend_handle((handle){.file = within.top, .within = within}, Directory_ID);
}

// Closes every handle whose clients are gone, before any request is served. A client that has
// closed a File must see the effect in its next call, even if that call was received first.
static void collect_arrivals(void) {
  if (first_asked || arrivals.first) cap_flush();
  cap_operation *done = cap_wait_any(&arrivals, first_asked ? 0 : timers_delay());
  for (; done; done = arrivals.first ? cap_wait_any(&arrivals, 0) : NULL) {
    served *self = done->tag;
    if (cap_outcome(done, self->requests) == CAP_OK) {
      self->next = NULL;
      *(first_asked ? &last_asked->next : &first_asked) = self;
      last_asked = self;
    } else {
      close_handle(self);
    }
  }
}

void serve(cap_id endpoint, node *root, uint32_t most_open, const Directory_handlers *directories,
           const File_handlers *files) {
  directory_handlers = directories;
  file_handlers = files;
  most_served = 1 + most_open;
  if (!open_handle(endpoint, (handle){.file = root, .within = {root}}, Directory_ID)) {
    cap_die("out of memory");
  }
  while (served_count) {
    collect_arrivals();
    clock_forget();
    for (node *timer; (timer = timers_expire_one());) readiness_wake(timer);
    served *self = first_asked;
    if (!self) continue;
    first_asked = self->next;
    cap_server_handle(&self->server);
    listen(self);
    while (lent_count) cap_release(lent[--lent_count]);
  }
}
