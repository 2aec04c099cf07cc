// Sockets where Linux cannot be the oracle: IPv6 and the list of interfaces, which differ between
// hosts, and what the layer refuses.
#include <arpa/inet.h>
#include <ifaddrs.h>
#include <net/if.h>
#include <netinet/in.h>
#include <sys/epoll.h>
#include <sys/resource.h>
#include <sys/socket.h>

#include "check.h"

#define ADDRESS(address) (struct sockaddr *)&(address), sizeof(address)
#define PORT 7000

static struct sockaddr_in ipv4(const char *host) {
  return (struct sockaddr_in){AF_INET, htons(PORT), {inet_addr(host)}, {0}};
}

static struct sockaddr_in6 ipv6(const char *host) {
  struct sockaddr_in6 address = {.sin6_family = AF_INET6, .sin6_port = htons(PORT)};
  assert(inet_pton(AF_INET6, host, &address.sin6_addr) == 1);
  return address;
}

static void turn_on(int fd, int level, int name) {
  assert(!setsockopt(fd, level, name, &(int){1}, sizeof(int)));
}

static void one_listener_serves_both_families(void) {
  struct sockaddr_in v4 = ipv4("127.0.0.9");
  struct sockaddr_in6 any = ipv6("::"), v6 = ipv6("::1"), peer;
  int listener = socket(AF_INET6, SOCK_STREAM, 0);
  assert(!bind(listener, ADDRESS(any)) && !listen(listener, 2));
  FAILS(bind(socket(AF_INET, SOCK_STREAM, 0), ADDRESS(v4)), EADDRINUSE);
  assert(!connect(socket(AF_INET, SOCK_STREAM, 0), ADDRESS(v4)));
  assert(!connect(socket(AF_INET6, SOCK_STREAM, 0), ADDRESS(v6)));
  const struct sockaddr_in6 callers[] = {ipv6("::ffff:127.0.0.1"), v6};
  for (int i = 0; i < 2; i++) {
    assert(accept(listener, (struct sockaddr *)&peer, &(socklen_t){sizeof peer}) >= 0);
    assert(IN6_ARE_ADDR_EQUAL(&peer.sin6_addr, &callers[i].sin6_addr));
  }

  int only = socket(AF_INET6, SOCK_STREAM, 0);
  any.sin6_port = v4.sin_port = htons(PORT + 1);
  turn_on(only, IPPROTO_IPV6, IPV6_V6ONLY);
  assert(!bind(only, ADDRESS(any)) && !listen(only, 2));
  FAILS(connect(socket(AF_INET, SOCK_STREAM, 0), ADDRESS(v4)), ECONNREFUSED);
  assert(!bind(socket(AF_INET, SOCK_STREAM, 0), ADDRESS(v4)));
}

static void a_datagram_says_where_it_was_sent(void) {
  struct sockaddr_in any = ipv4("0.0.0.0"), all = ipv4("127.255.255.255"), one = ipv4("127.0.0.9");
  int receiver = socket(AF_INET, SOCK_DGRAM, 0), sender = socket(AF_INET, SOCK_DGRAM, 0);
  turn_on(receiver, IPPROTO_IP, IP_PKTINFO);
  assert(!bind(receiver, ADDRESS(any)));
  FAILS(sendto(sender, "", 0, 0, ADDRESS(all)), EACCES);
  turn_on(sender, SOL_SOCKET, SO_BROADCAST);
  const struct sockaddr_in targets[] = {all, one};
  for (int i = 0; i < 2; i++) {
    assert(!sendto(sender, "", 0, 0, ADDRESS(targets[i])));
    _Alignas(long) char control[64];
    struct msghdr message = {.msg_control = control, .msg_controllen = sizeof control};
    assert(!recvmsg(receiver, &message, 0));
    struct in_pktinfo info;
    memcpy(&info, CMSG_DATA(CMSG_FIRSTHDR(&message)), sizeof info);
    assert(info.ipi_addr.s_addr == targets[i].sin_addr.s_addr && info.ipi_ifindex == 1);
  }
}

static void the_only_interface_is_loopback(void) {
  struct ifaddrs *list;
  char found[128] = "";
  assert(!getifaddrs(&list));
  for (const struct ifaddrs *at = list; at; at = at->ifa_next) {
    assert(!strcmp(at->ifa_name, "lo") && at->ifa_flags & IFF_LOOPBACK && at->ifa_flags & IFF_UP);
    int family = at->ifa_addr->sa_family;
    const void *host = family == AF_INET ? (void *)&((struct sockaddr_in *)at->ifa_addr)->sin_addr
                                         : &((struct sockaddr_in6 *)at->ifa_addr)->sin6_addr;
    if (inet_ntop(family, host, found + strlen(found), 32)) strcat(found, " ");
  }
  assert(!strcmp(found, "127.0.0.1 ::1 "));

  // These are set aside for documentation.
  struct sockaddr_in v4 = ipv4("192.0.2.1");
  struct sockaddr_in6 v6 = ipv6("2001:db8::1");
  FAILS(connect(socket(AF_INET, SOCK_STREAM, 0), ADDRESS(v4)), ENETUNREACH);
  FAILS(sendto(socket(AF_INET6, SOCK_DGRAM, 0), "", 0, 0, ADDRESS(v6)), ENETUNREACH);
  FAILS(bind(socket(AF_INET, SOCK_STREAM, 0), ADDRESS(v4)), EADDRNOTAVAIL);
}

static void a_caller_waits_for_room_in_the_backlog(void) {
  struct sockaddr_in address = ipv4("127.0.0.1");
  int listener = socket(AF_INET, SOCK_STREAM, 0), late = socket(AF_INET, SOCK_STREAM, 0);
  assert(!bind(listener, ADDRESS(address)) && !listen(listener, 0));
  assert(!connect(socket(AF_INET, SOCK_STREAM, 0), ADDRESS(address)));
  struct timeval patience = {.tv_sec = 2};
  assert(!setsockopt(late, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience));
  FAILS(connect(late, ADDRESS(address)), EINPROGRESS);
  FAILS(connect(late, ADDRESS(address)), EALREADY);

  struct rlimit usual, none;
  assert(!getrlimit(RLIMIT_NOFILE, &usual));
  none = (struct rlimit){3, usual.rlim_max};
  assert(!setrlimit(RLIMIT_NOFILE, &none));
  FAILS(accept(listener, NULL, NULL), EMFILE);
  assert(!setrlimit(RLIMIT_NOFILE, &usual));
  assert(accept(listener, NULL, NULL) >= 0);
  assert(!connect(late, ADDRESS(address)));
}

static long pass(int through, int fd, size_t copies) {
  _Alignas(long) char control[CMSG_SPACE(17 * sizeof fd)] = {0};
  struct msghdr message = {.msg_control = control,
                           .msg_controllen = CMSG_SPACE(copies * sizeof fd)};
  struct cmsghdr *header = CMSG_FIRSTHDR(&message);
  *header = (struct cmsghdr){
      .cmsg_len = CMSG_LEN(copies * sizeof fd), .cmsg_level = SOL_SOCKET, .cmsg_type = SCM_RIGHTS};
  for (size_t i = 0; i < copies; i++) memcpy(CMSG_DATA(header) + i * sizeof fd, &fd, sizeof fd);
  return sendmsg(through, &message, 0);
}

static void what_is_not_there_is_refused(void) {
  static char large[65537];
  int ends[2], udp = socket(AF_INET, SOCK_DGRAM, 0);
  struct sockaddr_in address = ipv4("127.0.0.1");
  assert(!socketpair(AF_UNIX, SOCK_DGRAM, 0, ends));
  assert(!pass(ends[0], udp, 16) && write(ends[0], large, sizeof large - 1) == sizeof large - 1);
  FAILS(pass(ends[0], udp, 17), EINVAL);
  FAILS(pass(ends[0], epoll_create1(0), 1), EINVAL);
  FAILS(write(ends[0], large, sizeof large), EMSGSIZE);
  FAILS(sendto(udp, "x", 1, MSG_MORE, ADDRESS(address)), EOPNOTSUPP);
  FAILS(setsockopt(udp, IPPROTO_IP, IP_ADD_MEMBERSHIP, large, 8), ENOPROTOOPT);
  FAILS(socket(AF_PACKET, SOCK_RAW, 0), EAFNOSUPPORT);
}

int main(int argc, char **argv) {
  assert(argc == 2);
  RUN_CASE(one_listener_serves_both_families)
  RUN_CASE(a_datagram_says_where_it_was_sent)
  RUN_CASE(the_only_interface_is_loopback)
  RUN_CASE(a_caller_waits_for_room_in_the_backlog)
  RUN_CASE(what_is_not_there_is_refused)
  return 2;
}
