// Records of up to PIPE_BUF bytes never interleave.
#include "oracle.h"

int main(void) {
  int ends[2], whole[5] = {0};
  char record[3000];
  pipe(ends);
  for (int writer = 0; writer < 5; writer++) {
    pid_t pid;
    IN_CHILD(pid) {
      memset(record, writer, sizeof record);
      for (int i = 0; i < 40; i++) write(ends[1], record, sizeof record);
    }
  }
  close(ends[1]);
  FILE *input = fdopen(ends[0], "r");
  while (fread(record, sizeof record, 1, input)) {
    whole[(int)record[0]] += !memcmp(record, record + 1, sizeof record - 1);
  }
  for (int writer = 0; writer < 5; writer++) SHOW(whole[writer]);
}
