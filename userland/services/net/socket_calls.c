// The Socket interface, but for the calls that move data.
#include "net.h"

static cap_status on_bind(cap_request *request, Socket_bind_params params,
                          Socket_bind_results_builder results) {
  socket *self = request->context;
  address local;
  bool is_valid = address_read(Socket_bind_params_get_address(params), &local);
  Socket_bind_results_set_error(
      results, is_valid ? self->protocol->bind(self, &local) : SocketError_INVALID);
  return CAP_OK;
}

static cap_status on_listen(cap_request *request, Socket_listen_params params,
                            Socket_listen_results_builder results) {
  socket *self = request->context;
  SocketError error = SocketError_NOT_SUPPORTED;
  if (self->kind != SocketKind_DATAGRAM) {
    self->backlog = (uint32_t)smaller(Socket_listen_params_get_backlog(params), MAX_BACKLOG);
    error = self->protocol->listen(self, Socket_listen_params_get_process(params));
  }
  Socket_listen_results_set_error(results, error);
  return CAP_OK;
}

static SocketError accept(socket *self, Socket_accept_results_builder results) {
  if (self->kind == SocketKind_DATAGRAM) return SocketError_NOT_SUPPORTED;
  if (self->state != LISTENING) return SocketError_INVALID;
  socket *end = self->unaccepted.first;
  if (!end) {
    bool waits = socket_waits(self, false);
    if (waits && self->receiving_shut) return SocketError_INVALID;
    stall_describe(Socket_accept_results_init_stall(results), self, waits, EVENT_READABLE);
    return SocketError_WOULD_BLOCK;
  }
  cap_id lent = socket_lend(end);
  if (!lent) return SocketError_TOO_MANY_OPEN;
  line_take(&self->unaccepted);
  Socket_accept_results_set_socket(results, cap_copy(lent));
  address_write_peer(Socket_accept_results_init_peer(results), end);
  self->protocol->accepted(self);
  return SocketError_NONE;
}

static cap_status on_accept(cap_request *request, Socket_accept_results_builder results) {
  Socket_accept_results_set_error(results, accept(request->context, results));
  return CAP_OK;
}

static cap_status on_connect(cap_request *request, Socket_connect_params params,
                             Socket_connect_results_builder results) {
  socket *self = request->context;
  bool waits = socket_waits(self, false);
  address to;
  SocketError error = SocketError_INVALID;
  if (address_read(Socket_connect_params_get_address(params), &to)) {
    error = self->protocol->connect(self, &to, Socket_connect_params_get_process(params), waits);
  }
  if (error == SocketError_WOULD_BLOCK || error == SocketError_IN_PROGRESS ||
      error == SocketError_STILL_IN_PROGRESS) {
    stall_describe(Socket_connect_results_init_stall(results), self, waits, EVENT_WRITABLE);
  }
  Socket_connect_results_set_error(results, error);
  return CAP_OK;
}

static cap_status on_shutdown(cap_request *request, Socket_shutdown_params params,
                              Socket_shutdown_results_builder results) {
  socket *self = request->context;
  Socket_shutdown_results_set_error(
      results, self->protocol->shutdown(self, Socket_shutdown_params_get_receiving(params),
                                        Socket_shutdown_params_get_sending(params)));
  return CAP_OK;
}

static cap_status on_address(cap_request *request, Socket_address_params params,
                             Socket_address_results_builder results) {
  const socket *self = request->context;
  bool of_peer = Socket_address_params_get_ofPeer(params);
  if (of_peer && self->state != CONNECTED) {
    Socket_address_results_set_error(results, SocketError_NOT_CONNECTED);
    return CAP_OK;
  }
  SocketAddress_builder to = Socket_address_results_init_address(results);
  if (of_peer) {
    address_write_peer(to, self);
  } else if (self->family == SocketFamily_UNIX) {
    address_write_unix(to, &self->name);
  } else if (self->family == SocketFamily_NETLINK) {
    address_write_netlink(to, self->id);
  } else {
    address_write_ip(to, self->family, &self->local);
  }
  return CAP_OK;
}

static cap_status on_get_option(cap_request *request, Socket_getOption_params params,
                                Socket_getOption_results_builder results) {
  int64_t value = 0;
  Socket_getOption_results_set_error(
      results, options_get(request->context, Socket_getOption_params_get_option(params), &value));
  Socket_getOption_results_set_value(results, value);
  return CAP_OK;
}

static cap_status on_set_option(cap_request *request, Socket_setOption_params params,
                                Socket_setOption_results_builder results) {
  Socket_setOption_results_set_error(
      results, options_set(request->context, Socket_setOption_params_get_option(params),
                           Socket_setOption_params_get_value(params)));
  return CAP_OK;
}

static readiness probe(void *context) {
  socket *self = context;
  return (readiness){self->protocol->events(self), self->serial};
}

static cap_status on_wait(cap_request *request) {
  return waiters_serve_wait(&((socket *)request->context)->waiters, probe, request);
}

static cap_status on_watch(cap_request *request, File_watch_params params,
                           File_watch_results_builder results) {
  socket *self = request->context;
  return waiters_serve_watch(&self->waiters, probe, request, params, results);
}

static cap_status on_set_flags(cap_request *request, File_setFlags_params params,
                               File_setFlags_results_builder results) {
  socket *self = request->context;
  uint8_t mask = File_setFlags_params_get_mask(params) & (FLAG_APPEND | FLAG_NON_BLOCKING);
  self->flags = (self->flags & ~mask) | (File_setFlags_params_get_flags(params) & mask);
  File_setFlags_results_set_flags(results, self->flags);
  return CAP_OK;
}

static cap_status on_status(cap_request *request, File_status_results_builder results) {
  const socket *self = request->context;
  FileStatus_builder status = File_status_results_init_status(results);
  FileStatus_set_kind(status, FileKind_SOCKET);
  FileStatus_set_id(status, self->id);
  FileStatus_set_mode(status, self->mode);
  FileStatus_set_links(status, 1);
  return CAP_OK;
}

static cap_status on_set_mode(cap_request *request, File_setMode_params params,
                              File_setMode_results_builder results) {
  (void)results;
  ((socket *)request->context)->mode = File_setMode_params_get_mode(params) & 07777;
  return CAP_OK;
}

// These define the handler of a method of File that makes no sense for a socket.
#define REFUSE(method, error)                                                                    \
  static cap_status on_##method(cap_request *request, File_##method##_results_builder results) { \
    (void)request;                                                                               \
    File_##method##_results_set_error(results, error);                                           \
    return CAP_OK;                                                                               \
  }
#define REFUSE_WHATEVER_PARAMS(method, error)                                        \
  static cap_status on_##method(cap_request *request, File_##method##_params params, \
                                File_##method##_results_builder results) {           \
    (void)request, (void)params;                                                     \
    File_##method##_results_set_error(results, error);                               \
    return CAP_OK;                                                                   \
  }

REFUSE(list, FileError_NOT_DIRECTORY)
REFUSE(locate, FileError_NOT_FOUND)
REFUSE(package, FileError_INVALID)
REFUSE_WHATEVER_PARAMS(seek, FileError_NOT_SEEKABLE)
REFUSE_WHATEVER_PARAMS(resize, FileError_INVALID)
REFUSE_WHATEVER_PARAMS(share, FileError_NO_DEVICE)
REFUSE_WHATEVER_PARAMS(reopen, FileError_NO_DEVICE)
REFUSE_WHATEVER_PARAMS(setTimer, FileError_INVALID)

static const Socket_handlers handlers = {
    .bind = on_bind,
    .listen = on_listen,
    .accept = on_accept,
    .connect = on_connect,
    .send = on_send,
    .receive = on_receive,
    .shutdown = on_shutdown,
    .address = on_address,
    .getOption = on_get_option,
    .setOption = on_set_option,
    .read = on_read,
    .write = on_write,
    .wait = on_wait,
    .watch = on_watch,
    .setFlags = on_set_flags,
    .status = on_status,
    .setMode = on_set_mode,
    .list = on_list,
    .locate = on_locate,
    .package = on_package,
    .seek = on_seek,
    .resize = on_resize,
    .share = on_share,
    .reopen = on_reopen,
    .setTimer = on_setTimer,
};

static void on_unused(void *context) { socket_close(context); }

cap_id socket_lend(socket *self) {
  return endpoints_lend((endpoint_plan){Socket_ID, File_ID, Socket_service(&handlers, self),
                                        LARGEST_REQUEST_BYTES, on_unused});
}
