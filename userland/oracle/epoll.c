#include <poll.h>
#include <pthread.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/timerfd.h>

#include "oracle.h"

static int list, counter;

static int change(int operation, int fd, uint32_t events) {
  return epoll_ctl(list, operation, fd, &(struct epoll_event){events, {.u32 = events}});
}

static void look(const char *when, int milliseconds) {
  struct epoll_event events[4];
  int count = epoll_wait(list, events, 4, milliseconds);
  printf("%s:", when);
  for (int i = 0; i < count; i++) printf(" %x for %x", events[i].events, events[i].data.u32);
  putchar('\n');
}

static void *add_later(void *unused) {
  usleep(2000);
  change(EPOLL_CTL_ADD, counter, EPOLLIN);
  return unused;
}

int main(void) {
  int ends[2];
  list = epoll_create1(0);
  SHOW(pipe(ends));
  SHOW(change(EPOLL_CTL_ADD, creat("file", 0644), EPOLLIN));
  SHOW(change(EPOLL_CTL_MOD, ends[0], EPOLLIN));
  SHOW(change(EPOLL_CTL_ADD, ends[0], EPOLLIN));
  SHOW(change(EPOLL_CTL_ADD, ends[0], EPOLLIN));
  look("empty", 1);
  SHOW(write(ends[1], "a", 1));
  look("level", 0);
  look("level again", 0);
  SHOW(poll(&(struct pollfd){list, POLLIN, 0}, 1, 0));
  change(EPOLL_CTL_MOD, ends[0], EPOLLIN | EPOLLET);
  look("edge", 0);
  look("edge again", 0);
  SHOW(write(ends[1], "b", 1));
  look("after more", 0);
  change(EPOLL_CTL_MOD, ends[0], EPOLLIN | EPOLLONESHOT);
  look("once", 0);
  close(ends[1]);
  look("spent", 0);
  change(EPOLL_CTL_MOD, ends[0], EPOLLIN);
  look("hung up", 0);
  close(ends[0]);
  look("closed", 0);

  pthread_t thread;
  uint64_t value;
  counter = eventfd(3, 0);
  pthread_create(&thread, NULL, add_later, NULL);
  look("added by another thread", -1);
  pthread_join(thread, NULL);
  SHOW(read(counter, &value, sizeof value) + value);
  int timer = timerfd_create(CLOCK_MONOTONIC, 0);
  change(EPOLL_CTL_ADD, timer, EPOLLIN | EPOLLET);
  timerfd_settime(timer, 0, &(struct itimerspec){.it_value = {0, 2000000}}, NULL);
  look("timer", -1);
  SHOW(read(timer, &value, sizeof value) + value);
}
