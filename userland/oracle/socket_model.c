// Random calls on pairs of Unix sockets of each kind.
#include "sockets.h"

int main(void) {
  uint32_t state = 1;
  for (int round = 0; round < 90; round++) {
    const int kinds[] = {SOCK_STREAM, SOCK_DGRAM, SOCK_SEQPACKET};
    int ends[2];
    socketpair(AF_UNIX, kinds[round % 3] | SOCK_NONBLOCK, 0, ends);
    for (int step = 0; step < 16; step++) {
      int *end = &ends[next_random(&state) % 2];
      uint32_t choice = next_random(&state) % 16, size = next_random(&state) % 6;
      if (choice < 6) {
        SHOW(send(*end, "abcdef", 1 + size, MSG_NOSIGNAL));
      } else if (choice < 12) {
        show_received(*end, 1 + size, choice == 6 ? MSG_PEEK : choice == 7 ? MSG_TRUNC : 0);
      } else if (choice < 14) {
        SHOW(events_of(*end, 0));
        SHOW(ask(*end, FIONREAD));
      } else if (choice == 14) {
        SHOW(shutdown(*end, size % 3));
      } else if (size < 3) {
        close(*end);
        *end = -1;
      }
    }
    close(ends[0]);
    close(ends[1]);
  }
}
