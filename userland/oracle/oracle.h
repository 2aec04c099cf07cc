// Each program in this folder runs on Linux and on capvm, and must give the same two streams and
// the same status. It starts in an empty, writable folder, with no environment.
//
// A comment line `// status: N` says that it does not end with 0. Every program gets the same
// arguments and input from OracleTest, and is compiled with _GNU_SOURCE.
#ifndef ORACLE_H
#define ORACLE_H

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

// Prints an expression and its value, and the error if that is -1.
#define SHOW(expression) show(#expression, (errno = 0, (long)(expression)))

static inline long show(const char *text, long value) {
  printf("%s = %ld %s\n", text, value, value == -1 ? strerror(errno) : "");
  fflush(stdout);
  return value;
}

// Runs the block in a child, which then exits with 0. `pid` is the child's in the parent.
#define IN_CHILD(pid) for (fflush(NULL), pid = fork(); pid == 0; exit(0))

static inline void show_wait(pid_t pid, int options) {
  int status = 0;
  if (waitpid(pid, &status, options) != pid) printf("waitpid: %s\n", strerror(errno));
  if (WIFEXITED(status)) printf("exited with %d\n", WEXITSTATUS(status));
  if (WIFSIGNALED(status)) printf("killed by %d\n", WTERMSIG(status));
  if (WIFSTOPPED(status)) printf("stopped by %d\n", WSTOPSIG(status));
  if (WIFCONTINUED(status)) puts("continued");
  fflush(stdout);
}

// Permissions mean nothing to root, so a test that runs as root stops being it.
static inline void become_ordinary_user(void) {
  if (!getuid() && (chown(".", 65534, 65534) || setgid(65534) || setuid(65534))) abort();
}

static inline void make_file(const char *path, const char *text) {
  FILE *file = fopen(path, "w");
  if (!file || fputs(text, file) < 0 || fclose(file)) abort();
}

static inline void show_rest(int fd) {
  char bytes[256];
  putchar('[');
  for (ssize_t size; (size = read(fd, bytes, sizeof bytes)) > 0;) fwrite(bytes, 1, size, stdout);
  puts("]");
}

static inline void show_file(const char *path) {
  int fd = open(path, O_RDONLY);
  printf("%s: %s", path, fd < 0 ? strerror(errno) : "");
  show_rest(fd);
  close(fd);
}

static inline uint32_t checksum(uint32_t sum, const void *bytes, size_t size) {
  for (size_t i = 0; i < size; i++) sum = (sum ^ ((const uint8_t *)bytes)[i]) * 16777619;
  return sum;
}

static inline uint32_t next_random(uint32_t *state) {
  *state = *state * 1664525 + 1013904223;
  return *state >> 8;
}

#endif
