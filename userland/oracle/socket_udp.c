#include "sockets.h"

int main(void) {
  static char large[70000];
  struct sockaddr_in here, there, from;
  int first = bound_socket(SOCK_DGRAM, &here), second = bound_socket(SOCK_DGRAM, &there);
  SHOW(write(first, "x", 1));
  SHOW(listen(first, 1));
  SHOW(sendto(first, large, 65508, 0, ADDRESS(there)));
  SHOW(sendto(first, large, sizeof large, 0, ADDRESS(there)));
  SHOW(sendto(first, "one two", 7, 0, ADDRESS(there)));
  SHOW(sendto(first, "", 0, 0, ADDRESS(there)));
  SHOW(sendto(first, large, 65507, 0, ADDRESS(there)));
  SHOW(events_of(second, POLLIN));
  SHOW(ask(second, FIONREAD));
  show_received(second, 2, MSG_PEEK | MSG_TRUNC);
  struct msghdr message = {.msg_name = &from, .msg_namelen = sizeof from};
  message.msg_iov = (struct iovec[]){{large, 1}, {large + 2, 2}};
  message.msg_iovlen = 2;
  SHOW(recvmsg(second, &message, 0));
  SHOW(message.msg_flags);
  SHOW(large[0] == 'o' && large[3] == 'e' && !memcmp(&from, &here, sizeof from));
  SHOW(read(second, large, sizeof large));
  SHOW(read(second, large, sizeof large));
  SHOW(recv(second, large, 1, MSG_DONTWAIT));

  SHOW(connect(first, ADDRESS(there)));
  struct mmsghdr batch[3] = {0};
  for (int i = 0; i < 3; i++) {
    batch[i].msg_hdr.msg_iov = message.msg_iov;
    batch[i].msg_hdr.msg_iovlen = 1 + i % 2;
  }
  SHOW(sendmmsg(first, batch, 2, 0));
  SHOW(recvmmsg(second, batch + 1, 2, 0, NULL));
  SHOW(batch[1].msg_len * 10 + batch[2].msg_len);

  // Once it is connected to itself, the second hears nobody else.
  SHOW(connect(second, ADDRESS(there)));
  SHOW(write(first, "x", 1));
  SHOW(events_of(first, POLLERR));
  SHOW(read(first, large, 1));
  SHOW(shutdown(first, SHUT_RD));
  SHOW(read(first, large, 1));
  SHOW(connect(first, &(struct sockaddr){.sa_family = AF_UNSPEC}, sizeof(struct sockaddr)));
  SHOW(getpeername(first, (struct sockaddr *)&from, &(socklen_t){sizeof from}));
}
