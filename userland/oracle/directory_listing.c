#include <dirent.h>
#include <glob.h>

#include "oracle.h"

int main(void) {
  mkdir("many", 0755);
  char path[300];
  for (int i = 0; i < 150; i++) {
    snprintf(path, sizeof path, "many/%0*d", 3 + i % 5 * 60, i);
    i % 10 ? make_file(path, "") : (void)mkdir(path, 0755);
  }
  struct dirent **entries;
  int count = SHOW(scandir("many", &entries, NULL, alphasort));
  for (int i = 0; i < count; i += 13) printf("%s %d\n", entries[i]->d_name, entries[i]->d_type);
  glob_t found;
  glob("m*/1[0-2]?", 0, NULL, &found);
  for (size_t i = 0; i < found.gl_pathc; i++) puts(found.gl_pathv[i]);

  DIR *listing = opendir("many");
  count = 0;
  for (struct dirent *entry; (entry = readdir(listing));) {
    count += !unlinkat(dirfd(listing), entry->d_name, entry->d_type == DT_DIR ? AT_REMOVEDIR : 0);
  }
  SHOW(count);
  for (rewinddir(listing), count = 0; readdir(listing);) count++;
  SHOW(count);
}
