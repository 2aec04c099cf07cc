#include "sockets.h"

static void connects_without_waiting(void) {
  struct sockaddr_in address, peer;
  int listener = bound_socket(SOCK_STREAM | SOCK_NONBLOCK, &address);
  int client = socket(AF_INET, SOCK_STREAM | SOCK_NONBLOCK, 0);
  SHOW(events_of(client, 0));
  SHOW(read(client, &peer, 1));
  SHOW(accept(listener, NULL, NULL));
  SHOW(connect(client, ADDRESS(address)));
  SHOW(events_of(client, POLLOUT));
  SHOW(get_option(client, SOL_SOCKET, SO_ERROR));
  SHOW(connect(client, ADDRESS(address)));
  SHOW(listen(listener, 1));
  SHOW(accept(listener, NULL, NULL));
  SHOW(connect(client, ADDRESS(address)));
  SHOW(events_of(client, POLLOUT));
  SHOW(connect(client, ADDRESS(address)));
  SHOW(connect(client, ADDRESS(address)));
  SHOW(events_of(listener, POLLIN));
  socklen_t size = sizeof peer;
  int server = accept4(listener, (struct sockaddr *)&peer, &size, SOCK_CLOEXEC);
  SHOW(size == sizeof peer && peer.sin_port == address_of(client).sin_port);
  SHOW(fcntl(server, F_GETFD));
  SHOW(fcntl(server, F_GETFL));
  SHOW(bind(socket(AF_INET, SOCK_STREAM, 0), ADDRESS(address)));
}

static void ends_in_order(void) {
  int ends[2];
  tcp_pair(ends);
  SHOW(write(ends[0], "hello", 5));
  SHOW(shutdown(ends[0], SHUT_WR));
  SHOW(send(ends[0], "x", 1, MSG_NOSIGNAL));
  SHOW(events_of(ends[1], POLLRDHUP));
  SHOW(ask(ends[1], FIONREAD));
  show_received(ends[1], 2, MSG_PEEK);
  show_received(ends[1], 1, MSG_TRUNC);
  show_received(ends[1], 9, MSG_WAITALL);
  show_received(ends[1], 9, 0);
  close(ends[0]);
  SHOW(write(ends[1], "late", 4));
  SHOW(events_of(ends[1], POLLERR));
  SHOW(send(ends[1], "x", 1, MSG_NOSIGNAL));
  pid_t pid;
  IN_CHILD(pid) { write(ends[1], "x", 1); }
  show_wait(pid, 0);
}

static void is_reset(int by_linger) {
  int ends[2];
  tcp_pair(ends);
  write(ends[1], "kept", 4);
  if (by_linger) {
    setsockopt(ends[1], SOL_SOCKET, SO_LINGER, &(struct linger){1, 0}, sizeof(struct linger));
  } else {
    write(ends[0], "unread", 6);
    events_of(ends[1], POLLIN);
  }
  close(ends[1]);
  SHOW(events_of(ends[0], POLLERR));
  for (int i = 0; i < 3; i++) show_received(ends[0], 9, 0);
  SHOW(shutdown(ends[0], SHUT_RDWR));
}

static void has_urgent_data(void) {
  int ends[2];
  tcp_pair(ends);
  set_option(ends[0], IPPROTO_TCP, TCP_NODELAY, 1);
  SHOW(send(ends[0], "ab!", 3, MSG_OOB));
  write(ends[0], "cd", 2);
  close(ends[0]);
  SHOW(events_of(ends[1], POLLRDHUP));
  show_received(ends[1], 9, 0);
  SHOW(sockatmark(ends[1]));
  show_received(ends[1], 9, MSG_OOB);
  show_received(ends[1], 9, MSG_OOB);
  show_received(ends[1], 9, 0);
}

static void carries_more_than_its_buffers(void) {
  static char bytes[300000];
  int ends[2];
  tcp_pair(ends);
  set_option(ends[0], SOL_SOCKET, SO_SNDBUF, 32768);
  pid_t pid;
  IN_CHILD(pid) {
    uint32_t state = 1;
    for (size_t i = 0; i < sizeof bytes; i++) bytes[i] = (char)next_random(&state);
    _exit(write(ends[0], bytes, sizeof bytes) != sizeof bytes);
  }
  SHOW(recv(ends[1], bytes, sizeof bytes, MSG_WAITALL));
  SHOW(checksum(0, bytes, sizeof bytes));
  show_wait(pid, 0);
  struct timeval patience = {0, 20000};
  SHOW(setsockopt(ends[1], SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience));
  SHOW(read(ends[1], bytes, 1));
}

int main(void) {
  connects_without_waiting();
  ends_in_order();
  is_reset(0);
  is_reset(1);
  has_urgent_data();
  carries_more_than_its_buffers();
}
