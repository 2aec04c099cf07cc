// The life of a socket, whatever its protocol.
#include "net.h"

static uint32_t socket_count;
static uint64_t last_id;

socket *socket_new(const protocol *rules, SocketFamily family, SocketKind kind) {
  socket *self = socket_count < MAX_SOCKETS ? calloc(1, sizeof *self) : NULL;
  if (!self) return NULL;
  socket_count++;
  self->protocol = rules;
  self->family = family;
  self->kind = kind;
  self->id = ++last_id;
  self->references = 1;
  self->serial = 1;
  self->mode = 0777;
  ip_clear_host(&self->local, family);
  options_init(self);
  return self;
}

socket *socket_hold(socket *held) {
  if (held) held->references++;
  return held;
}

void socket_drop(socket *dropped) {
  if (!dropped || --dropped->references) return;
  free(dropped);
  socket_count--;
}

void socket_close(socket *self) {
  self->closed = true;
  waiters_forget(&self->waiters, self);
  names_remove(self);
  if (self->protocol->close) self->protocol->close(self);
  queue_clear(self);
  socket_set_peer(self, NULL);
  socket_drop(self);
}

void socket_set_peer(socket *self, socket *peer) {
  socket *former = self->peer;
  self->peer = socket_hold(peer);
  socket_drop(former);
}

void socket_changed(socket *self) {
  self->serial++;
  waiters_wake(&self->waiters);
}

SocketError socket_take_error(socket *self) {
  SocketError error = self->error;
  self->error = SocketError_NONE;
  return error;
}

uint16_t socket_common_events(const socket *self) {
  return (self->error ? EVENT_ERROR : 0) |
         (self->receiving_shut ? EVENT_READABLE | EVENT_PEER_SHUT : 0) |
         (self->receiving_shut && self->sending_shut ? EVENT_HUNG_UP : 0);
}

// As on Linux, there is room for one more than was asked for.
bool socket_backlog_is_full(const socket *listener) {
  return listener->unaccepted.count > listener->backlog;
}

void line_add(socket_line *line, socket *added) {
  added->next_in_line = NULL;
  *(line->first ? &line->last->next_in_line : &line->first) = added;
  line->last = added;
  line->count++;
}

void line_remove(socket_line *line, socket *removed) {
  socket *before = NULL;
  for (socket *at = line->first; at != removed; at = at->next_in_line) before = at;
  *(before ? &before->next_in_line : &line->first) = removed->next_in_line;
  if (line->last == removed) line->last = before;
  line->count--;
}

socket *line_take(socket_line *line) {
  socket *first = line->first;
  if (first) line_remove(line, first);
  return first;
}
