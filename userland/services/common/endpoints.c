#include "endpoints.h"

#define MAX_SPARES 4

typedef struct served {
  cap_server server;
  cap_id endpoint;
  cap_callback *close;
  void *context;
  size_t request_bytes;
  struct served *next;  // Among those with a request, or the spares.
  struct served *older, *newer;
  cap_word requests[];
} served;

static served *newest;
static uint32_t served_count, most_served;
static cap_word replies[LARGEST_REQUEST_BYTES / 8];

// RECVs that have completed, and then those of them that hold a request.
static cap_queue arrivals;
static served *first_asked, *last_asked;

// The largest buffer is a mapping of its own, which is slow to make and to unmake.
static served *spares;
static unsigned spare_count;

// The capabilities that the reply in hand copies. Ours go afterwards, so that a reply that never
// arrives closes the files too.
static cap_id copied[CAP_MESSAGE_CAPS];
static unsigned copied_count;

static served *allocate(size_t request_bytes) {
  served *self = spares;
  if (self && request_bytes == LARGEST_REQUEST_BYTES) {
    spares = self->next;
    spare_count--;
  } else if ((self = malloc(sizeof *self + sizeof(cap_recv_header) + request_bytes))) {
    self->request_bytes = request_bytes;
  }
  return self;
}

static void deallocate(served *self) {
  if (self->request_bytes == LARGEST_REQUEST_BYTES && spare_count < MAX_SPARES) {
    self->next = spares;
    spares = self;
    spare_count++;
  } else {
    free(self);
  }
}

static void listen(served *self) {
  cap_server_listen(&self->server);
  cap_watch(&self->server.receive, &arrivals, self);
}

static served *open(cap_id endpoint, const endpoint_plan *plan) {
  served *self = served_count < most_served ? allocate(plan->request_bytes) : NULL;
  if (!self) return NULL;
  served_count++;
  self->older = newest;
  self->newer = NULL;
  if (newest) newest->newer = self;
  newest = self;
  self->endpoint = endpoint;
  self->close = plan->close;
  self->context = plan->service.context;
  cap_server_init(&self->server, endpoint, plan->service, self->requests,
                  sizeof(cap_recv_header) + plan->request_bytes, replies, sizeof replies);
  listen(self);
  return self;
}

static void close(served *self) {
  if (self->close) self->close(self->context);
  if (self->endpoint) cap_release(self->endpoint);
  *(self->newer ? &self->newer->older : &newest) = self->older;
  if (self->older) self->older->newer = self->newer;
  deallocate(self);
  served_count--;
}

void endpoints_start(cap_id granted, endpoint_plan plan, uint32_t most_lent) {
  most_served = 1 + most_lent;
  if (!open(granted, &plan)) cap_die("out of memory");
}

cap_id release_after_reply(cap_id cap) { return copied[copied_count++] = cap; }

cap_id endpoints_lend(endpoint_plan plan) {
  cap_id manager = cap_find_interface(CapabilityManager_ID);
  cap_id endpoint, client;
  if (CapabilityManager_createEndpoint(manager, plan.interface_id, &endpoint) != CAP_OK) return 0;
  bool is_typed = !plan.ancestor_id ||
                  Endpoint_addAncestor(endpoint, plan.interface_id, plan.ancestor_id) == CAP_OK;
  served *self = is_typed ? open(endpoint, &plan) : NULL;
  if (self && Endpoint_mint(endpoint, 0, &client) == CAP_OK) {
    // The kernel has seen the RECV by now, and may have refused it for our quota.
    if (self->server.receive.pending) return release_after_reply(client);
    cap_release(client);
  }
  // This ends the RECV, and `endpoints_wait` then frees its buffer.
  cap_release(endpoint);
  if (self) {
    self->endpoint = 0;
    self->close = NULL;
  }
  return 0;
}

void *endpoints_recognize(cap_id client) {
  for (const served *at = client ? newest : NULL; at; at = at->older) {
    Endpoint_Kind kind;
    if (!Endpoint_recognize(at->endpoint, client, &kind, NULL) && kind == Endpoint_Kind_CLIENT) {
      return at->context;
    }
  }
  return NULL;
}

// Closes every endpoint whose clients are gone, before any request is served. A client that has
// closed a File must see the effect in its next call, even if that call was received first.
bool endpoints_wait(uint64_t timeout_ns) {
  if (first_asked || arrivals.first) cap_flush();
  cap_operation *done = cap_wait_any(&arrivals, first_asked ? 0 : timeout_ns);
  for (; done; done = arrivals.first ? cap_wait_any(&arrivals, 0) : NULL) {
    served *self = done->tag;
    if (cap_outcome(done, self->requests) == CAP_OK) {
      self->next = NULL;
      *(first_asked ? &last_asked->next : &first_asked) = self;
      last_asked = self;
    } else {
      close(self);
    }
  }
  return served_count > 0;
}

void endpoints_answer(void) {
  served *self = first_asked;
  if (!self) return;
  first_asked = self->next;
  cap_server_handle(&self->server);
  listen(self);
  while (copied_count) cap_release(copied[--copied_count]);
}
