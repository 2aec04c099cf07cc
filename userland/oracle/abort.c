// status: 134
#include "oracle.h"

int main(void) {
  puts("musl writes the first line at once");
  puts("but holds this one back, and it is lost");
  abort();
}
