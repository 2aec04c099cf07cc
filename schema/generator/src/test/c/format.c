// The runtime's formatter against the host's.
#include <capvm/print.h>

#include "harness.h"

static void agree(const char *format, ...) {
  for (size_t size = 0; size <= 64; size = size ? size * 4 : 1) {
    char ours[64] = "untouched", theirs[64] = "untouched";
    va_list first, second;
    va_start(first, format);
    va_copy(second, first);
    size_t length = cap_vsnprintf(ours, size, format, first);
    if (length != (size_t)vsnprintf(theirs, size, format, second) || strcmp(ours, theirs) != 0) {
      fprintf(stderr, "%s gives \"%s\", not \"%s\"\n", format, ours, theirs);
      exit(1);
    }
    va_end(first);
    va_end(second);
  }
}

#define FOR_EACH(type, item, ...)              \
  static type const item##s[] = {__VA_ARGS__}; \
  for (type const *item = item##s; item != item##s + sizeof item##s / sizeof *item; item++)

static void agree_on_integers(const char *flags, const char *field, const char *size) {
  FOR_EACH(long, value, 0, 1, -1, 200, -70000, INT32_MIN, INT64_MIN, INT64_MAX) {
    for (const char *letter = "diuoxX"; *letter; letter++) {
      char format[32];
      snprintf(format, sizeof format, "<%%%s%s%s%c>", flags, field, size, *letter);
      if (*size == '\0' || *size == 'h') {
        agree(format, (int)*value);
      } else {
        agree(format, *value);
      }
    }
  }
}

void format_as_libc(void) {
  FOR_EACH(char *, flag, "", "-", "0", "+", " ", "#", "-0", "+0", "#0", "+ ") {
    FOR_EACH(char *, field, "", "1", "12", ".0", ".5", "12.5") {
      FOR_EACH(char *, size, "", "hh", "h", "l", "ll", "z") agree_on_integers(*flag, *field, *size);
    }
  }
  agree("%s|%8s|%-8s|%.2s|%.*s|%*d|%*d", "a", "b", "c", "def", 1, "gh", 4, 1, -4, 2);
  agree("%c%3c|100%%|%p", 'x', 'y', (void *)0x1234);
}
