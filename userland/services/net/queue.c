// The packets that a socket has received and its client has yet to read.
#include "net.h"

// A stream is cut into pieces that the heap can give without a mapping of their own.
#define PIECE_BYTES 16000

// TCP's small writes share a piece of at least this size.
#define SMALLEST_SHARED_BYTES 400

static uint64_t total_bytes;
static uint32_t files_in_flight;

static packet *packet_new(const uint8_t *bytes, size_t size, size_t capacity) {
  size_t charge = sizeof(packet) + capacity;
  packet *made = total_bytes + charge <= MAX_QUEUED_BYTES ? malloc(charge) : NULL;
  if (!made) return NULL;
  total_bytes += charge;
  *made = (packet){.end = (uint32_t)size,
                   .capacity = (uint32_t)capacity,
                   .cost = (uint32_t)size + PACKET_OVERHEAD_BYTES};
  cap_copy_bytes(made->bytes, bytes, size);
  return made;
}

static void packets_free(packet *first) {
  for (packet *freed; (freed = first);) {
    first = freed->next;
    total_bytes -= sizeof(packet) + freed->capacity;
    free(freed);
  }
}

static SocketError take_files(packet *holder, PassedFile_list files) {
  if (!files.count) return SocketError_NONE;
  if (files_in_flight + files.count > MAX_FILES_IN_FLIGHT) return SocketError_TOO_MANY_PASSED;
  if (!(holder->files = malloc(files.count * sizeof(passed_file)))) return SocketError_NO_BUFFERS;
  holder->file_count = files.count;
  files_in_flight += files.count;
  for (uint32_t i = 0; i < files.count; i++) {
    PassedFile passed = PassedFile_list_at(files, i);
    holder->files[i] = (passed_file){PassedFile_take_file(passed), PassedFile_get_tag(passed)};
  }
  return SocketError_NONE;
}

static void release_files(packet *holder) {
  for (uint32_t i = 0; i < holder->file_count; i++) {
    if (holder->files[i].file) cap_release(holder->files[i].file);
  }
  files_in_flight -= holder->file_count;
  free(holder->files);
  holder->files = NULL;
  holder->file_count = 0;
}

// Takes over a chain of packets, and frees it if it fails. The files go with the first.
static SocketError append(socket *to, socket *sender, const outgoing *message, packet *chain) {
  SocketError error = take_files(chain, message->files);
  if (error) {
    packets_free(chain);
    return error;
  }
  *(to->first_packet ? &to->last_packet->next : &to->first_packet) = chain;
  for (packet *at = chain; at; at = at->next) {
    at->sender = socket_hold(sender);
    at->process = message->process;
    if (sender) sender->sent_cost += at->cost;
    to->last_packet = at;
    to->packet_count++;
    to->queued_bytes += at->end;
    to->queued_cost += at->cost;
  }
  return SocketError_NONE;
}

SocketError queue_add_datagram(socket *to, socket *sender, const outgoing *message) {
  packet *made = packet_new(message->data.bytes, message->data.size, message->data.size);
  return made ? append(to, sender, message, made) : SocketError_NO_BUFFERS;
}

static bool extend_last(socket *to, const uint8_t *bytes, size_t size) {
  packet *last = to->first_packet ? to->last_packet : NULL;
  if (!last || last->capacity - last->end < size) return false;
  cap_copy_bytes(last->bytes + last->end, bytes, size);
  last->end += (uint32_t)size;
  to->queued_bytes += size;
  return true;
}

SocketError queue_add_to_stream(socket *to, socket *sender, const outgoing *message, size_t size) {
  const uint8_t *bytes = message->data.bytes;
  bool urgent = message->urgent && !message->more && size == message->data.size;
  if (!size || (!sender && !urgent && extend_last(to, bytes, size))) return SocketError_NONE;
  packet *chain = NULL, **link = &chain;
  for (size_t piece; size; bytes += piece, size -= piece, link = &(*link)->next) {
    piece = urgent && size == 1 ? 1 : smaller(size - urgent, PIECE_BYTES);
    bool is_shared = !sender && !urgent && piece < SMALLEST_SHARED_BYTES;
    if (!(*link = packet_new(bytes, piece, is_shared ? SMALLEST_SHARED_BYTES : piece))) {
      packets_free(chain);
      return SocketError_NO_BUFFERS;
    }
  }
  SocketError error = append(to, sender, message, chain);
  if (!error && urgent) {
    // The urgent byte before it becomes an ordinary one, unless the reader is right at it.
    if (to->family != SocketFamily_UNIX) queue_skip_urgent(to);
    to->urgent = to->last_packet;
    to->urgent_taken = false;
  }
  return error;
}

static bool is_out_of_band(const socket *self, const packet *at) {
  return at && at == self->urgent && !self->options[SocketOption_URGENT_INLINE];
}

uint64_t queue_readable_bytes(const socket *self) {
  return self->queued_bytes - is_out_of_band(self, self->first_packet);
}

bool queue_has_urgent(const socket *self) { return self->urgent && !self->urgent_taken; }

void queue_skip_urgent(socket *self) {
  if (is_out_of_band(self, self->first_packet)) queue_remove_first(self);
}

static packet *first_in_band(const socket *self) {
  packet *first = self->first_packet;
  return is_out_of_band(self, first) ? first->next : first;
}

// One read stops before the urgent byte, after a piece that carries files, and between senders if
// it is to say who sent it.
size_t queue_measure_stream(const socket *self, size_t most, packet **with_files, bool *boundary) {
  size_t size = 0;
  packet *first = first_in_band(self);
  bool by_sender = self->options[SocketOption_PASS_PROCESS];
  *with_files = NULL;
  *boundary = false;
  for (packet *at = first; at && size < most && !*boundary; at = at->next) {
    size += at->end - at->start;
    if (at->file_count) *with_files = at;
    const packet *next = at->next;
    *boundary = at->file_count ||
                (next && (next == self->urgent || (by_sender && next->process != first->process)));
  }
  return smaller(size, most);
}

void queue_read_stream(socket *self, uint8_t *to, size_t size, bool peek) {
  if (!peek) queue_skip_urgent(self);
  for (packet *at = first_in_band(self), *next; size; at = next) {
    next = at->next;
    size_t piece = smaller(size, at->end - at->start);
    cap_copy_bytes(to, at->bytes + at->start, piece);
    to += piece;
    size -= piece;
    if (peek) continue;
    at->start += (uint32_t)piece;
    self->queued_bytes -= piece;
    release_files(at);
    if (at->start == at->end) queue_remove_first(self);
  }
}

void queue_remove_first(socket *self) {
  packet *first = self->first_packet;
  self->first_packet = first->next;
  self->packet_count--;
  self->queued_bytes -= first->end - first->start;
  self->queued_cost -= first->cost;
  if (self->urgent == first) self->urgent = NULL;
  socket *sender = first->sender;
  if (sender) {
    sender->sent_cost -= first->cost;
    if (!sender->closed && sender->protocol->events(sender) & EVENT_WRITABLE) {
      socket_changed(sender);
    }
    socket_drop(sender);
  }
  release_files(first);
  first->next = NULL;
  packets_free(first);
}

void queue_clear(socket *self) {
  while (self->first_packet) queue_remove_first(self);
}
