#include <net/if.h>

#include "sockets.h"

int main(void) {
  SHOW(socket(AF_INET, SOCK_STREAM, IPPROTO_UDP));
  SHOW(socket(AF_INET, SOCK_STREAM | 0x100, 0));
  SHOW(socket(AF_UNIX, SOCK_STREAM, 6));
  SHOW(socket(1000, SOCK_STREAM, 0));
  SHOW(socketpair(AF_INET, SOCK_STREAM, 0, (int[2]){0}));
  SHOW(listen(99, 1));
  SHOW(listen(open(".", O_RDONLY), 1));
  SHOW(if_nametoindex("lo"));

  int tcp = socket(AF_INET, SOCK_STREAM, 0), udp = socket(AF_INET, SOCK_DGRAM, 0);
  int local = socket(AF_UNIX, SOCK_SEQPACKET, 0);
  const int options[][3] = {{SOL_SOCKET, SO_TYPE, 1},       {SOL_SOCKET, SO_DOMAIN, 1},
                            {SOL_SOCKET, SO_PROTOCOL, 1},   {SOL_SOCKET, SO_ACCEPTCONN, 1},
                            {SOL_SOCKET, SO_REUSEADDR, 7},  {SOL_SOCKET, SO_KEEPALIVE, 1},
                            {SOL_SOCKET, SO_SNDBUF, 1},     {SOL_SOCKET, SO_RCVBUF, 50000},
                            {SOL_SOCKET, SO_RCVLOWAT, 0},   {SOL_SOCKET, SO_SNDLOWAT, 2},
                            {IPPROTO_TCP, TCP_NODELAY, 1},  {IPPROTO_TCP, TCP_KEEPIDLE, 0},
                            {IPPROTO_IP, IP_TTL, 256},      {IPPROTO_IP, IP_TOS, 0x13},
                            {IPPROTO_IPV6, IPV6_V6ONLY, 1}, {SOL_SOCKET, 9999, 1}};
  for (size_t i = 0; i < sizeof options / sizeof *options; i++) {
    for (int fd = tcp; fd <= local; fd++) {
      printf("option %zu of socket %d\n", i, fd - tcp);
      SHOW(set_option(fd, options[i][0], options[i][1], options[i][2]));
      SHOW(get_option(fd, options[i][0], options[i][1]));
    }
  }
  SHOW(setsockopt(tcp, SOL_SOCKET, SO_REUSEADDR, "", 1));
  SHOW(setsockopt(tcp, SOL_SOCKET, SO_REUSEADDR, NULL, 4));
  struct timeval time = {0, 1000000};
  SHOW(setsockopt(tcp, SOL_SOCKET, SO_SNDTIMEO, &time, sizeof time));
  time = (struct timeval){2, 500000};
  SHOW(setsockopt(tcp, SOL_SOCKET, SO_SNDTIMEO, &time, sizeof time));
  time.tv_usec = 0;
  SHOW(getsockopt(tcp, SOL_SOCKET, SO_SNDTIMEO, &time, &(socklen_t){sizeof time}));
  SHOW(time.tv_usec);

  struct sockaddr_in address;
  int first = bound_socket(SOCK_STREAM, &address);
  SHOW(bind(udp, (struct sockaddr *)&address, 8));
  SHOW(bind(udp, (struct sockaddr *)&address, 4000));
  SHOW(bind(udp, NULL, sizeof address));
  SHOW(bind(local, ADDRESS(address)));
  SHOW(bind(first, ADDRESS(address)));
  SHOW(bind(tcp, ADDRESS(address)));
  set_option(first, SOL_SOCKET, SO_REUSEADDR, 1);
  SHOW(bind(tcp, ADDRESS(address)));
  SHOW(listen(first, 1));
  SHOW(listen(tcp, 1));
  SHOW(shutdown(tcp, 3));
  SHOW(lseek(tcp, 0, SEEK_SET));
  socklen_t size = 3;
  SHOW(getsockname(tcp, (struct sockaddr *)&address, &size));
  SHOW(size);
}
