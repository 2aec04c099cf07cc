// For the programs about sockets. They reach only sockets of their own, on ports that the system
// picks.
#ifndef SOCKETS_H
#define SOCKETS_H

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <stddef.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/un.h>

#include "oracle.h"

#define ADDRESS(address) (struct sockaddr *)&(address), sizeof(address)

// The events that hold, after waiting for one of `awaited` if that is not zero.
static inline int events_of(int fd, short awaited) {
  if (awaited) poll(&(struct pollfd){fd, awaited, 0}, 1, 10000);
  struct pollfd asked = {fd, POLLIN | POLLOUT | POLLPRI | POLLRDHUP, 0};
  poll(&asked, 1, 0);
  return asked.revents;
}

static inline int get_option(int fd, int level, int name) {
  int value;
  return getsockopt(fd, level, name, &value, &(socklen_t){sizeof value}) ? -1 : value;
}

static inline int set_option(int fd, int level, int name, int value) {
  return setsockopt(fd, level, name, &value, sizeof value);
}

static inline int ask(int fd, int request) {
  int value;
  return ioctl(fd, request, &value) ? -1 : value;
}

static inline struct sockaddr_in address_of(int fd) {
  struct sockaddr_in address;
  getsockname(fd, (struct sockaddr *)&address, &(socklen_t){sizeof address});
  return address;
}

static inline int bound_socket(int type, struct sockaddr_in *address) {
  int fd = socket(AF_INET, type, 0);
  *address = (struct sockaddr_in){.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
  if (bind(fd, ADDRESS(*address))) abort();
  *address = address_of(fd);
  return fd;
}

static inline void tcp_pair(int ends[2]) {
  struct sockaddr_in address;
  int listener = bound_socket(SOCK_STREAM, &address);
  listen(listener, 1);
  ends[0] = socket(AF_INET, SOCK_STREAM, 0);
  if (connect(ends[0], ADDRESS(address))) abort();
  ends[1] = accept(listener, NULL, NULL);
  close(listener);
}

static inline void show_received(int fd, size_t most, int flags) {
  char text[64] = "";
  SHOW(recv(fd, text, most, flags));
  printf("  \"%s\"\n", text);
}

#endif
