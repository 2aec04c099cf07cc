#include "sockets.h"

static struct sockaddr_un path(const char *name) {
  struct sockaddr_un address = {.sun_family = AF_UNIX};
  strcpy(address.sun_path, name);
  return address;
}

static void has_a_path(void) {
  struct sockaddr_un name = path("door"), moved = path("moved"), plain = path("plain"), seen;
  int listener = socket(AF_UNIX, SOCK_STREAM, 0), client = socket(AF_UNIX, SOCK_STREAM, 0);
  SHOW(listen(listener, 0));
  SHOW(connect(client, ADDRESS(name)));
  SHOW(bind(listener, ADDRESS(name)));
  SHOW(bind(client, ADDRESS(name)));
  SHOW(bind(listener, ADDRESS(moved)));
  SHOW(access("moved", F_OK));
  struct stat status;
  SHOW(!stat("door", &status) && S_ISSOCK(status.st_mode));
  SHOW(!fstat(listener, &status) && S_ISSOCK(status.st_mode));
  SHOW(connect(client, ADDRESS(name)));
  SHOW(listen(listener, 0));
  make_file("plain", "");
  SHOW(connect(client, ADDRESS(plain)));
  SHOW(connect(socket(AF_UNIX, SOCK_DGRAM, 0), ADDRESS(name)));
  rename("door", "moved");
  SHOW(connect(client, ADDRESS(moved)));
  socklen_t size = sizeof seen;
  SHOW(getpeername(client, (struct sockaddr *)&seen, &size));
  printf("%u %s\n", size, seen.sun_path);

  // The backlog is full, so a second caller waits until the first is accepted.
  SHOW(connect(socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0), ADDRESS(moved)));
  pid_t pid;
  IN_CHILD(pid) { _exit(connect(socket(AF_UNIX, SOCK_STREAM, 0), ADDRESS(moved))); }
  usleep(5000);
  close(accept(listener, (struct sockaddr *)&seen, &size));
  SHOW(size);
  struct ucred peer;
  getsockopt(accept(listener, NULL, NULL), SOL_SOCKET, SO_PEERCRED, &peer,
             &(socklen_t){sizeof peer});
  SHOW(peer.pid == pid && peer.uid == getuid());
  show_wait(pid, 0);
  SHOW(events_of(client, 0));
}

static void has_an_automatic_name(void) {
  int server = socket(AF_UNIX, SOCK_DGRAM, 0), client = socket(AF_UNIX, SOCK_DGRAM, 0);
  struct sockaddr_un name = path("");
  socklen_t size = sizeof name;
  SHOW(bind(server, (struct sockaddr *)&name, sizeof(sa_family_t)));
  getsockname(server, (struct sockaddr *)&name, &size);
  SHOW(size);
  SHOW(bind(client, (struct sockaddr *)&name, size));
  SHOW(connect(client, (struct sockaddr *)&name, size));
  SHOW(write(client, "hi", 2));
  SHOW(recvfrom(server, (char[1]){0}, 1, 0, (struct sockaddr *)&name, &size));
  SHOW(size);
  close(server);
  SHOW(write(client, "hi", 2));
  SHOW(write(client, "hi", 2));
}

static long send_files(int through, const int *files, size_t count) {
  _Alignas(long) char control[CMSG_SPACE(4 * sizeof(int))] = {0};
  struct msghdr message = {.msg_iov = &(struct iovec){"fd", 2}, .msg_iovlen = 1};
  message.msg_control = control;
  message.msg_controllen = CMSG_SPACE(count * sizeof(int));
  struct cmsghdr *header = CMSG_FIRSTHDR(&message);
  header->cmsg_len = CMSG_LEN(count * sizeof(int));
  header->cmsg_level = SOL_SOCKET;
  header->cmsg_type = SCM_RIGHTS;
  memcpy(CMSG_DATA(header), files, count * sizeof(int));
  return sendmsg(through, &message, 0);
}

// Returns the first descriptor that came.
static int receive_files(int from, size_t room, int flags) {
  _Alignas(long) char control[128] = {0};
  char text[16];
  struct msghdr message = {.msg_iov = &(struct iovec){text, sizeof text}, .msg_iovlen = 1};
  message.msg_control = control;
  message.msg_controllen = room;
  SHOW(recvmsg(from, &message, flags));
  printf("flags %x, %u bytes of control\n", message.msg_flags, message.msg_controllen);
  int first = -1;
  for (struct cmsghdr *at = CMSG_FIRSTHDR(&message); at; at = CMSG_NXTHDR(&message, at)) {
    printf("type %d of %u bytes\n", at->cmsg_type, at->cmsg_len);
    memcpy(&first, CMSG_DATA(at), sizeof first);
    if (at->cmsg_type == SCM_CREDENTIALS) SHOW(first == getpid());
  }
  return first;
}

static void passes_files(void) {
  int ends[2], pipe_ends[2];
  socketpair(AF_UNIX, SOCK_STREAM, 0, ends);
  pipe(pipe_ends);
  int file = open("plain", O_WRONLY | O_APPEND);
  SHOW(send_files(ends[0], (int[]){99}, 1));
  write(ends[0], "before", 6);
  SHOW(send_files(ends[0], (int[]){file, ends[1], 1}, 3));
  SHOW(send_files(ends[0], (int[]){file, pipe_ends[1]}, 2));
  SHOW(send_files(ends[0], (int[]){1}, 1));
  close(pipe_ends[1]);
  int copy = receive_files(ends[1], 128, MSG_CMSG_CLOEXEC);
  SHOW(fcntl(copy, F_GETFD));
  SHOW(fcntl(copy, F_GETFL) == fcntl(file, F_GETFL));
  SHOW(get_option(copy + 1, SOL_SOCKET, SO_TYPE));
  SHOW(events_of(pipe_ends[0], 0));
  receive_files(ends[1], CMSG_LEN(sizeof(int)), 0);
  SHOW(events_of(pipe_ends[0], 0));
  SHOW(write(receive_files(ends[1], 128, 0), "passed\n", 7));
  set_option(ends[1], SOL_SOCKET, SO_PASSCRED, 1);
  write(ends[0], "who", 3);
  receive_files(ends[1], 128, 0);
}

int main(void) {
  has_a_path();
  has_an_automatic_name();
  passes_files();
}
