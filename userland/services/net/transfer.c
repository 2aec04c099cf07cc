// The calls that move data: `send` and `receive`, and their plain forms `write` and `read`.
#include "net.h"

bool socket_waits(const socket *self, bool dont_wait) {
  return !dont_wait && !(self->flags & FLAG_NON_BLOCKING);
}

void stall_describe(Stall_builder stall, socket *self, bool waits, uint16_t events) {
  SocketOption timeout =
      events & EVENT_WRITABLE ? SocketOption_SEND_TIMEOUT : SocketOption_RECEIVE_TIMEOUT;
  Stall_set_wait(stall, waits);
  Stall_set_events(stall, events);
  // The serial matters only if the events hold already. Without it, a client's watches are alike.
  bool holds = self->protocol->events(self) & (events | EVENT_ERROR | EVENT_HUNG_UP);
  Stall_set_serial(stall, holds ? self->serial : 0);
  Stall_set_timeout(stall, (uint64_t)self->options[timeout]);
}

static SocketError send(socket *self, Socket_send_params params, uint32_t *sent) {
  address to, from;
  DatagramHeader header = Socket_send_params_get_header(params);
  outgoing message = {.data = Socket_send_params_get_data(params),
                      .more = Socket_send_params_get_more(params),
                      .urgent = Socket_send_params_get_urgent(params),
                      .to = Socket_send_params_has_to(params) ? &to : NULL,
                      .files = Socket_send_params_get_files(params),
                      .process = Socket_send_params_get_process(params),
                      .from = DatagramHeader_has_local(header) ? &from : NULL,
                      .hop_limit = DatagramHeader_get_hopLimit(header),
                      .traffic_class = DatagramHeader_get_trafficClass(header)};
  if (message.from && !address_read(DatagramHeader_get_local(header), &from))
    return SocketError_INVALID;
  if (self->error && Socket_send_params_get_continuing(params)) return self->error;
  if (message.to && !address_read(Socket_send_params_get_to(params), &to)) {
    return SocketError_INVALID;
  }
  if (message.files.count > (self->family == SocketFamily_UNIX ? MAX_PASSED_FILES : 0)) {
    return SocketError_INVALID;
  }
  size_t most = message.files.count ? MAX_DATA_BYTES_WITH_FILES : MAX_FILE_DATA_BYTES;
  if (message.data.size > most) return SocketError_MESSAGE_TOO_LONG;
  return self->protocol->send(self, &message, sent);
}

cap_status on_send(cap_request *request, Socket_send_params params,
                   Socket_send_results_builder results) {
  socket *self = request->context;
  uint32_t sent = 0;
  SocketError error = send(self, params, &sent);
  if (error == SocketError_WOULD_BLOCK) {
    bool waits = socket_waits(self, Socket_send_params_get_dontWait(params));
    stall_describe(Socket_send_results_init_stall(results), self, waits, EVENT_WRITABLE);
  }
  Socket_send_results_set_error(results, error);
  Socket_send_results_set_sent(results, sent);
  return CAP_OK;
}

static void describe_origin(const socket *self, const packet *from,
                            Socket_receive_results_builder results) {
  if (self->options[SocketOption_PASS_PROCESS]) {
    Socket_receive_results_set_process(results, from->process);
  }
  if (from->sender && from->sender->name.size) {
    address_write_unix(Socket_receive_results_init_from(results), &from->sender->name);
  } else if (self->protocol == &netlink_protocol) {
    address_write_netlink(Socket_receive_results_init_from(results), 0);
  } else if (is_udp(self)) {
    address_write_ip(Socket_receive_results_init_from(results), self->family, &from->header.source);
    udp_describe(self, &from->header, Socket_receive_results_init_header(results));
  }
}

static void give_files(packet *holder, bool peek, Socket_receive_results_builder results) {
  if (!holder || !holder->file_count) return;
  PassedFile_list_builder files = Socket_receive_results_init_files(results, holder->file_count);
  for (uint32_t i = 0; i < holder->file_count; i++) {
    PassedFile_builder passed = PassedFile_list_edit(files, i);
    PassedFile_set_file(passed, cap_copy(holder->files[i].file));
    PassedFile_set_tag(passed, holder->files[i].tag);
    if (peek || !holder->files[i].file) continue;
    release_after_reply(holder->files[i].file);
    holder->files[i].file = 0;
  }
}

// What the next read would take from a socket that `check_receive` has passed.
typedef struct {
  size_t size, whole_size;
  packet *with_files;
  bool boundary;
} portion;

static portion measure(const socket *self, uint32_t max_bytes) {
  portion next = {0};
  size_t most = smaller(max_bytes, MAX_FILE_DATA_BYTES);
  if (self->kind == SocketKind_STREAM) {
    next.size = queue_measure_stream(self, most, &next.with_files, &next.boundary);
    if (next.with_files && next.size > MAX_DATA_BYTES_WITH_FILES) {
      return measure(self, MAX_DATA_BYTES_WITH_FILES);
    }
    next.whole_size = next.size;
  } else if (self->first_packet) {
    next.with_files = self->first_packet;
    next.whole_size = self->first_packet->end;
    next.size = smaller(most, next.whole_size);
  }
  return next;
}

static void take(socket *self, uint8_t *to, size_t size, bool peek) {
  if (self->kind == SocketKind_STREAM) {
    queue_read_stream(self, to, size, peek);
  } else if (self->first_packet) {
    cap_copy_bytes(to, self->first_packet->bytes, size);
    if (!peek) queue_remove_first(self);
  }
  if (!peek && self->protocol->received) self->protocol->received(self);
}

static SocketError receive_urgent(socket *self, size_t size, bool peek,
                                  Socket_receive_results_builder results) {
  if (self->kind != SocketKind_STREAM) return SocketError_NOT_SUPPORTED;
  if (!queue_has_urgent(self) || self->options[SocketOption_URGENT_INLINE]) {
    return SocketError_INVALID;
  }
  Socket_receive_results_set_data(results, self->urgent->bytes, smaller(size, 1));
  Socket_receive_results_set_size(results, 1);
  Socket_receive_results_set_boundary(results, true);
  self->urgent_taken = !peek;
  return SocketError_NONE;
}

static SocketError receive(socket *self, Socket_receive_params params,
                           Socket_receive_results_builder results) {
  uint32_t max_bytes = Socket_receive_params_get_maxBytes(params);
  bool peek = Socket_receive_params_get_peek(params);
  bool waits = socket_waits(self, Socket_receive_params_get_dontWait(params));
  // UDP pays no heed to the flag.
  if (Socket_receive_params_get_urgent(params) && !is_udp(self)) {
    return receive_urgent(self, max_bytes, peek, results);
  }
  bool is_continuing = Socket_receive_params_get_continuing(params);
  if (is_continuing && self->error && !queue_readable_bytes(self)) return self->error;
  SocketError error = self->protocol->check_receive(self, waits);
  if (error == SocketError_WOULD_BLOCK) {
    if (!peek) queue_skip_urgent(self);
    stall_describe(Socket_receive_results_init_stall(results), self, waits, EVENT_READABLE);
  }
  if (error) return error;
  portion next = measure(self, max_bytes);
  if (self->first_packet) describe_origin(self, self->first_packet, results);
  give_files(next.with_files, peek, results);
  Socket_receive_results_set_size(results, (uint32_t)next.whole_size);
  Socket_receive_results_set_boundary(results, next.boundary);
  if (peek && !self->receiving_shut) {
    stall_describe(Socket_receive_results_init_stall(results), self, waits, EVENT_READABLE);
  }
  take(self, Socket_receive_results_init_data(results, next.size), next.size, peek);
  return SocketError_NONE;
}

cap_status on_receive(cap_request *request, Socket_receive_params params,
                      Socket_receive_results_builder results) {
  Socket_receive_results_set_error(results, receive(request->context, params, results));
  return CAP_OK;
}

static FileError as_file_error(SocketError error) {
  switch (error) {
    case SocketError_NONE:
      return FileError_NONE;
    case SocketError_WOULD_BLOCK:
      return FileError_WOULD_BLOCK;
    case SocketError_BROKEN_PIPE:
      return FileError_BROKEN_PIPE;
    case SocketError_NOT_CONNECTED:
      return FileError_NOT_CONNECTED;
    case SocketError_CONNECTION_RESET:
      return FileError_CONNECTION_RESET;
    case SocketError_CONNECTION_REFUSED:
      return FileError_CONNECTION_REFUSED;
    case SocketError_MESSAGE_TOO_LONG:
      return FileError_MESSAGE_TOO_LONG;
    case SocketError_NEEDS_ADDRESS:
      return FileError_NEEDS_ADDRESS;
    case SocketError_NOT_PERMITTED:
      return FileError_NOT_PERMITTED;
    case SocketError_NO_BUFFERS:
      return FileError_NO_SPACE;
    default:
      return FileError_INVALID;
  }
}

static FileError read(socket *self, File_read_params params, File_read_results_builder results) {
  uint32_t max_bytes = File_read_params_get_maxBytes(params);
  if (File_read_params_get_at(params) >= 0) return FileError_NOT_SEEKABLE;
  if (!max_bytes) return FileError_NONE;
  SocketError error = self->protocol->check_receive(self, socket_waits(self, false));
  if (error) return as_file_error(error);
  size_t size = measure(self, max_bytes).size;
  take(self, File_read_results_init_data(results, size), size, false);
  return FileError_NONE;
}

cap_status on_read(cap_request *request, File_read_params params,
                   File_read_results_builder results) {
  File_read_results_set_error(results, read(request->context, params, results));
  return CAP_OK;
}

static FileError write(socket *self, File_write_params params, uint32_t *written) {
  outgoing message = {
      .data = File_write_params_get_data(params), .hop_limit = -1, .traffic_class = -1};
  if (File_write_params_get_at(params) >= 0) return FileError_NOT_SEEKABLE;
  if (message.data.size > MAX_FILE_DATA_BYTES) return FileError_MESSAGE_TOO_LONG;
  return as_file_error(self->protocol->send(self, &message, written));
}

cap_status on_write(cap_request *request, File_write_params params,
                    File_write_results_builder results) {
  uint32_t written = 0;
  File_write_results_set_error(results, write(request->context, params, &written));
  File_write_results_set_written(results, written);
  return CAP_OK;
}
