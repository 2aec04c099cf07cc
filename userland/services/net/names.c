// One hash table of every socket that has a Unix name or a port.
#include "net.h"

#define BUCKETS 1024

static socket *buckets[BUCKETS];

static bool is_path(const unix_name *name) { return name->bytes[0]; }

static socket **bucket_of_name(const unix_name *name) {
  if (is_path(name)) return &buckets[name->node % BUCKETS];
  uint64_t hash = 0;
  for (size_t i = 0; i < name->size; i++) hash = hash * 31 + name->bytes[i];
  return &buckets[hash % BUCKETS];
}

static socket **bucket_of(const socket *self) {
  return self->family == SocketFamily_UNIX ? bucket_of_name(&self->name)
                                           : &buckets[self->local.port % BUCKETS];
}

void names_add(socket *self) {
  socket **bucket = bucket_of(self);
  self->next_named = *bucket;
  *bucket = self;
  self->named = true;
}

void names_remove(socket *self) {
  if (!self->named) return;
  socket **link = bucket_of(self);
  while (*link != self) link = &(*link)->next_named;
  *link = self->next_named;
  self->named = false;
}

// Each kind of socket has abstract names of its own, but all share the paths.
static bool has_name(const socket *self, const unix_name *name, SocketKind kind) {
  if (self->family != SocketFamily_UNIX || is_path(&self->name) != is_path(name)) return false;
  if (is_path(name)) return self->name.node == name->node;
  return self->kind == kind && self->name.size == name->size &&
         !memcmp(self->name.bytes, name->bytes, name->size);
}

socket *names_find_unix(const unix_name *name, SocketKind kind) {
  socket *at = *bucket_of_name(name);
  while (at && !has_name(at, name, kind)) at = at->next_named;
  return at;
}

static socket *find_on_port(socket *at, const protocol *rules, uint16_t port) {
  while (at && (at->protocol != rules || at->local.port != port)) {
    at = at->next_named;
  }
  return at;
}

socket *names_first_on_port(const protocol *rules, uint16_t port) {
  return find_on_port(buckets[port % BUCKETS], rules, port);
}

socket *names_next_on_port(const socket *previous) {
  return find_on_port(previous->next_named, previous->protocol, previous->local.port);
}
