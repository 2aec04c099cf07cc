#include <capvm/capability.capnp.h>
#include <capvm/capset.h>
#include <capvm/print.h>

#include "loop.h"

// Finds the endpoint for new objects, or makes one.
static cap_status find_home(loop *self, cap_id *endpoint) {
  if (self->home) {
    *endpoint = self->home->server.endpoint;
    return CAP_OK;
  }
  cap_id manager = cap_find_interface(CapabilityManager_ID);
  if (!manager) {
    cap_die(
        "an object needs an endpoint; export one first, or add manager = \"kernel:manager\" to "
        "the caps");
  }
  return CapabilityManager_createEndpoint(manager, 0, endpoint);
}

// The kernel knows what extends what only from the manifest, which need not list this schema.
static cap_status declare_ancestors(loop *self, cap_id endpoint, const uint64_t *ids) {
  if (!ids[0] || !ids[1] || (self->home && self->home->declared == ids[0])) return CAP_OK;
  for (const uint64_t *ancestor = ids + 1; *ancestor; ancestor++) {
    cap_status status = Endpoint_addAncestor(endpoint, ids[0], *ancestor);
    if (status != CAP_OK) return status;
  }
  if (self->home) self->home->declared = ids[0];
  return CAP_OK;
}

static cap_status create(loop *self, object *made, const uint64_t *ids, cap_id *cap) {
  cap_id endpoint;
  cap_status status = made ? find_home(self, &endpoint)
                           : cap_failure(CAP_OVERLOADED, "there is no memory for another object");
  if (status != CAP_OK) return status;
  status = declare_ancestors(self, endpoint, ids);
  if (status == CAP_OK) status = Endpoint_createObject(endpoint, ids[0], (uintptr_t)made, cap);
  served_endpoint *home = status == CAP_OK ? cap_loop_open(self, endpoint) : NULL;
  if (home) {
    home->has_objects = true;
    self->home = home;
    return CAP_OK;
  }
  if (!self->home) cap_release(endpoint);
  if (status != CAP_OK) return status;
  cap_release(*cap);
  return cap_failure(CAP_OVERLOADED, "there is no memory for an endpoint");
}

cap_id cap_object_new(const uint64_t *ids, cap_service service, cap_callback *destroy) {
  loop *self = cap_loop();
  object *made = malloc(sizeof *made);
  if (made) *made = (object){service, ids[0], destroy, .holds = 1};
  cap_id cap;
  cap_status status = create(self, made, ids, &cap);
  if (status == CAP_OK) return cap;

  cap_server *server = current_thread()->serving;
  cap_request *request = self->depth || !server ? self->request : &server->request;
  if (request) {
    request->failure = cap_raise(request, status, "cannot make an object: %s", cap_last_message());
  }
  free(made);
  if (destroy) destroy(service.context);
  return 0;
}

// The kernel vouches for the badge, which only this thread's own objects can have.
static const object *recognize(cap_id cap) {
  const loop *self = (const loop *)current_thread()->loop;
  for (const served_endpoint *at = self && cap ? self->endpoints : NULL; at; at = at->next) {
    Endpoint_Kind kind;
    uint64_t badge;
    if (at->has_objects && Endpoint_recognize(at->server.endpoint, cap, &kind, &badge) == CAP_OK &&
        kind == Endpoint_Kind_OBJECT) {
      return (const object *)badge;
    }
  }
  return NULL;
}

static cap_status dispatch_any(cap_request *request, const void *handler) {
  return ((cap_handler *)(uintptr_t)handler)(request);
}

void *cap_object_unwrap(cap_id cap, uint64_t interface_id, const void *handlers) {
  const object *found = recognize(cap);
  if (!found || found->interface_id != interface_id) return NULL;
  // A proxy has the interface of what it stands for, but a context of another type.
  bool matches =
      handlers ? found->service.handlers == handlers : found->service.dispatch != dispatch_any;
  return matches ? found->service.context : NULL;
}

cap_service cap_proxy_service(cap_handler *handler, void *context) {
  return (cap_service){dispatch_any, (const void *)(uintptr_t)handler, context};
}

cap_id cap_proxy_new(uint64_t interface_id, cap_handler *handler, void *context,
                     cap_callback *destroy) {
  const uint64_t ids[] = {interface_id, 0};
  return cap_object_new(ids, cap_proxy_service(handler, context), destroy);
}

void *cap_proxy_unwrap(cap_id cap, cap_handler *handler) {
  const object *found = recognize(cap);
  bool matches = found && found->service.handlers == (const void *)(uintptr_t)handler;
  return matches ? found->service.context : NULL;
}
