// The calls that move data between descriptors, or make room for it.
#include <sys/sendfile.h>
#include <sys/uio.h>

#include "oracle.h"

int main(void) {
  make_file("from", "0123456789");
  int from = open("from", O_RDONLY), to = open("to", O_RDWR | O_CREAT, 0644), ends[2];
  off_t at = 2, to_at = 8;
  SHOW(pipe(ends));
  SHOW(sendfile(to, from, &at, 3));
  SHOW(at * 100 + lseek(from, 0, SEEK_CUR));
  SHOW(sendfile(to, from, NULL, 4));
  SHOW(sendfile(from, to, NULL, 4));
  SHOW(copy_file_range(from, NULL, to, NULL, 1, 0));
  SHOW(copy_file_range(from, &at, to, &to_at, 100, 0));
  SHOW(at * 100 + to_at);
  SHOW(copy_file_range(from, NULL, to, NULL, 1, 1));
  SHOW(copy_file_range(from, NULL, ends[1], NULL, 1, 0));
  SHOW(copy_file_range(from, NULL, open("to", O_WRONLY | O_APPEND), NULL, 1, 0));
  SHOW(splice(from, NULL, ends[1], NULL, 3, 0));
  SHOW(splice(ends[0], NULL, to, &to_at, 100, 0));
  SHOW(splice(ends[0], NULL, to, NULL, 100, SPLICE_F_NONBLOCK));
  SHOW(splice(ends[0], &at, to, NULL, 1, 0));
  SHOW(splice(from, NULL, to, NULL, 1, 0));
  int more[2];
  SHOW(pipe(more) + write(ends[1], "twice", 5));
  SHOW(tee(ends[0], more[1], 100, 0));
  SHOW(splice(ends[0], NULL, more[1], NULL, 3, 0));
  SHOW(splice(ends[0], NULL, ends[1], NULL, 3, 0));
  close(more[1]);
  show_rest(more[0]);
  show_file("to");

  struct iovec parts[] = {{"ab", 2}, {"", 0}, {"c", 1}};
  SHOW(pwritev(to, parts, 3, 1));
  SHOW(fallocate(to, 0, 10, 20));
  SHOW(fallocate(to, 0, 0, 5));
  SHOW(fallocate(to, FALLOC_FL_KEEP_SIZE, 0, 500));
  SHOW(fallocate(to, 0, 0, 0));
  SHOW(fallocate(from, 0, 0, 1));
  SHOW(fallocate(ends[1], 0, 0, 1));
  SHOW(posix_fadvise(ends[0], 0, 0, POSIX_FADV_NORMAL));
  SHOW(posix_fadvise(to, 0, 0, 99));
  SHOW(lseek(to, 3, SEEK_DATA));
  SHOW(lseek(to, 3, SEEK_HOLE));
  SHOW(lseek(to, 30, SEEK_DATA));
  show_file("to");
}
