// gcc's unwinder, which code built with -fexceptions links, was itself built for glibc. It asks
// this function of glibc's where a program's unwind tables are, and musl does not have it.
#include <elf.h>
#include <stddef.h>

extern const Elf64_Ehdr __ehdr_start __attribute__((visibility("hidden")));
extern const char _end[] __attribute__((visibility("hidden")));

// The start of glibc's struct dl_find_object.
struct found_object {
  unsigned long long flags;
  const char *start;
  const char *end;
  const void *link_map;
  const char *eh_frame_header;
};

int _dl_find_object(const char *address, struct found_object *found) {
  const char *start = (const char *)&__ehdr_start;
  if (address < start || address >= _end) return -1;
  *found = (struct found_object){.start = start, .end = _end};
  const Elf64_Phdr *headers = (const Elf64_Phdr *)(start + __ehdr_start.e_phoff);
  Elf64_Addr linked_at = 0;
  for (unsigned i = 0; i < __ehdr_start.e_phnum; i++) {
    if (headers[i].p_type == PT_LOAD && headers[i].p_offset == 0) linked_at = headers[i].p_vaddr;
    if (headers[i].p_type == PT_GNU_EH_FRAME) {
      found->eh_frame_header = start + (headers[i].p_vaddr - linked_at);
    }
  }
  return 0;
}
