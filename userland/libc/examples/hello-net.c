// An ordinary TCP server, or with an argument its client. See images/network.toml.
#define _POSIX_C_SOURCE 200809L

#include <errno.h>
#include <netinet/in.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

#define PORT 7000
#define ATTEMPTS 3

static int serve(const struct sockaddr_in *address) {
  int listener = socket(AF_INET, SOCK_STREAM, 0);
  if (bind(listener, (const struct sockaddr *)address, sizeof *address) || listen(listener, 8)) {
    perror("server");
    return 1;
  }
  for (int client; (client = accept(listener, NULL, NULL)) >= 0; close(client)) {
    char name[32] = "";
    if (read(client, name, sizeof name - 1) > 0) dprintf(client, "Hello, %s!", name);
  }
  return 1;
}

// The server may still be starting, so a refusal is worth another try.
static int dial(const struct sockaddr_in *address) {
  int server = socket(AF_INET, SOCK_STREAM, 0);
  for (int attempt = 1; server >= 0; attempt++) {
    if (!connect(server, (const struct sockaddr *)address, sizeof *address)) return server;
    if (errno != ECONNREFUSED || attempt == ATTEMPTS) break;
    nanosleep(&(struct timespec){.tv_nsec = 10000000}, NULL);
  }
  return -1;
}

int main(int argc, char **argv) {
  struct sockaddr_in address = {
      .sin_family = AF_INET, .sin_port = htons(PORT), .sin_addr = {htonl(INADDR_LOOPBACK)}};
  if (argc < 2) return serve(&address);
  char answer[64] = "";
  int server = dial(&address);
  if (server < 0 || dprintf(server, "%s", argv[1]) < 0 ||
      recv(server, answer, sizeof answer - 1, MSG_WAITALL) < 0) {
    printf("%s: %s\n", argv[1], strerror(errno));
  } else {
    printf("%s hears \"%s\"\n", argv[1], answer);
  }
  return 0;
}
