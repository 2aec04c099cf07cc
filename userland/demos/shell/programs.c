// The programs are the boot image's files under /bin.
#include "shell.h"

#define FOLDER "/bin/"
#define FOLDER_BYTES (sizeof FOLDER - 1)

// Steps `*index` through the image, and returns the next program's name, which lies in `path`.
static const char *next_program(uint32_t *index, char *path) {
  cap_id package = cap_find_interface(BootPackage_ID);
  while (package) {
    cap_status status = BootPackage_fileAt(package, (*index)++, path, MAX_LINE, NULL);
    if (status == CAP_TOO_SMALL) continue;  // Too long to type as well.
    if (status != CAP_OK || !*path) break;
    if (strncmp(path, FOLDER, FOLDER_BYTES) == 0) return path + FOLDER_BYTES;
  }
  return NULL;
}

bool find_program(const char *name, char *path) {
  // Spawning does not need the list, so a shell without it leaves the verdict to the kernel.
  if (*name == '/' || !cap_find_interface(BootPackage_ID)) {
    cap_snprintf(path, MAX_LINE, "%s%s", *name == '/' ? "" : FOLDER, name);
    return true;
  }
  short_name nearest = "";
  const char *known;
  for (uint32_t index = 0; (known = next_program(&index, path));) {
    if (strcmp(name, known) == 0) return true;
    if (resembles(name, known)) cap_snprintf(nearest, sizeof nearest, "%s", known);
  }
  if (*nearest) return complain("no program \"%s\"\n  did you mean \"%s\"?", name, nearest);
  return complain("no program \"%s\"\n  \"programs\" lists them", name);
}

bool list_programs(char **words) {
  (void)words;
  if (!cap_find_interface(BootPackage_ID)) {
    return complain("listing programs takes a BootPackage, and this shell was granted none");
  }
  char path[MAX_LINE];
  const char *name;
  for (uint32_t index = 0; (name = next_program(&index, path));) cap_printf("%s\n", name);
  return true;
}
