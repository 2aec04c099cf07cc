// Which of a file's three times each call changes.
#include <sys/statvfs.h>
#include <time.h>

#include "oracle.h"

static const struct timespec LONG_AGO[] = {{1000, 1}, {-2000, 2}};

static void show_times(const char *path) {
  struct stat status;
  lstat(path, &status);
  const struct timespec times[] = {status.st_atim, status.st_mtim, status.st_ctim};
  for (int i = 0; i < 3; i++) {
    if (labs(times[i].tv_sec - time(NULL)) < 100) {
      printf("now ");
    } else {
      printf("%ld.%ld ", times[i].tv_sec, times[i].tv_nsec);
    }
  }
  puts(path);
  utimensat(AT_FDCWD, path, LONG_AGO, AT_SYMLINK_NOFOLLOW);
}

int main(void) {
  SHOW(mkdir("inner", 0755) + chdir("inner"));
  make_file("file", "text");
  show_times("file");
  SHOW(chmod("file", 0600));
  show_times("file");
  SHOW(truncate("file", 2));
  show_times("file");
  show_times(".");
  SHOW(symlink("file", "link"));
  show_times(".");
  SHOW(utimensat(AT_FDCWD, "link", (struct timespec[]){{5, UTIME_OMIT}, {7, 8}}, 0));
  show_times("file");
  SHOW(utimensat(AT_FDCWD, "link", (struct timespec[]){{5, 6}, {7, UTIME_NOW}},
                 AT_SYMLINK_NOFOLLOW));
  show_times("link");
  show_times("file");
  SHOW(utimensat(AT_FDCWD, "file", (struct timespec[]){{5, 6}, {7, 1000000000}}, 0));
  show_times("file");
  SHOW(utimensat(AT_FDCWD, "file", NULL, 1));
  SHOW(futimens(open("file", O_RDONLY), NULL));
  show_times("file");
  struct stat status;
  SHOW(chmod("file", 06755) + chown("file", -1, -1));
  SHOW(stat("file", &status) + status.st_mode);
  struct statvfs disk;
  SHOW(statvfs(".", &disk) + disk.f_namemax + (disk.f_bavail > 0));
  SHOW(disk.f_bfree < disk.f_blocks);
  SHOW(statvfs("missing", &disk));
}
