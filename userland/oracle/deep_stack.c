// status: 139
#include "oracle.h"

static long descend(long depth) {
  volatile char room[1000];
  room[0] = (char)depth;
  return depth ? descend(depth - 1) + room[0] : 0;
}

int main(void) {
  SHOW(descend(7000));
  SHOW(descend(100000000));
}
