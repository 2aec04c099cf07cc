// The endpoints, and the loop that serves them all.
#include "fs.h"

// Room for the RECV header and a message's structs.
#define FIXED_BYTES 384

static cap_queue arrivals;
static uint32_t handle_count, most_handles;
static cap_word replies[(MAX_FILE_DATA_BYTES + FIXED_BYTES) / 8];

// The client capabilities that the reply in hand copies. Ours go afterwards, so that a reply that
// never arrives closes the files too.
static cap_id lent[2];
static unsigned lent_count;

static void listen(handle *self) {
  cap_server_listen(&self->server);
  cap_watch(&self->server.receive, &arrivals, self);
}

static handle *handle_new(cap_id endpoint, const handle *model, uint64_t interface_id) {
  bool is_file = interface_id == File_ID;
  size_t data_bytes = model->access & OPEN_WRITE ? MAX_FILE_DATA_BYTES : 0;
  size_t size = FIXED_BYTES + (is_file ? data_bytes : 2 * (MAX_PATH_BYTES + 1));
  handle *self = handle_count < most_handles ? malloc(sizeof *self + size) : NULL;
  if (!self) return NULL;
  *self = *model;
  self->endpoint = endpoint;
  cap_service service =
      is_file ? File_service(&file_handlers, self) : Directory_service(&directory_handlers, self);
  cap_server_init(&self->server, endpoint, service, self->requests, size, replies, sizeof replies);
  node_hold(self->node);
  node_hold(self->top);
  handle_count++;
  listen(self);
  return self;
}

static void handle_close(handle *self) {
  if (self->node->pipe) pipe_close(self->node->pipe, self->access & OPEN_WRITE);
  locks_release(self);
  if (self->endpoint) cap_release(self->endpoint);
  node_drop(self->node);
  node_drop(self->top);
  free(self);
  handle_count--;
}

static cap_id lend(const handle *model, uint64_t interface_id) {
  cap_id manager = cap_find_interface(CapabilityManager_ID);
  cap_id endpoint, client;
  if (CapabilityManager_createEndpoint(manager, interface_id, &endpoint) != CAP_OK) return 0;
  handle *self = handle_new(endpoint, model, interface_id);
  if (self && Endpoint_mint(endpoint, 0, &client) == CAP_OK) {
    lent[lent_count++] = client;
    // The kernel has seen the RECV by now, and may have refused it for our quota.
    return self->server.receive.pending ? client : 0;
  }
  // This ends the RECV, and the loop then closes the handle.
  cap_release(endpoint);
  if (self) self->endpoint = 0;
  return 0;
}

cap_id open_file(node *target, const handle *directory, bool read_only, uint8_t access) {
  return lend(
      &(handle){.node = target, .top = directory->top, .read_only = read_only, .access = access},
      File_ID);
}

cap_id open_directory(node *top, bool read_only) {
  return lend(&(handle){.node = top, .top = top, .read_only = read_only}, Directory_ID);
}

void serve(cap_id endpoint, node *root, uint32_t most_open) {
  most_handles = 1 + most_open;
  if (!handle_new(endpoint, &(handle){.node = root, .top = root}, Directory_ID)) {
    cap_die("out of memory");
  }
  while (handle_count) {
    handle *self = cap_wait_any(&arrivals, CAP_FOREVER)->tag;
    if (cap_server_handle(&self->server) == CAP_OK) {
      listen(self);
    } else {
      handle_close(self);
    }
    while (lent_count) cap_release(lent[--lent_count]);
  }
}
