#include "driver.h"

enum { LINE_BYTES = 64 };

static bool read_line(char line[static LINE_BYTES]) {
  size_t length = 0;
  for (int byte = read_byte(); byte >= 0 && byte != '\n'; byte = read_byte()) {
    if (length == LINE_BYTES - 1) fail("the request is too long");
    line[length++] = (char)byte;
  }
  line[length] = '\0';
  return length > 0;
}

// Whether the line is `name`, a space and a count.
static bool matches(const char *line, const char *name, uint64_t *count) {
  while (*name) {
    if (*line++ != *name++) return false;
  }
  if (*line++ != ' ' || !*line) return false;
  for (*count = 0; *line >= '0' && *line <= '9'; line++) *count = *count * 10 + (*line - '0');
  return !*line;
}

static uint64_t answer(const char *line, const work *works, size_t work_count) {
  uint64_t count;
  if (matches(line, "idle", &count)) return 0;
  for (size_t i = 0; i < work_count; i++) {
    if (matches(line, works[i].name, &count)) return works[i].run(count);
  }
  fail("a request is NAME COUNT, with a name that docs/performance.md lists");
}

void serve_requests(const work *works, size_t work_count) {
  print_checksum(0);
  char line[LINE_BYTES];
  while (read_line(line)) print_checksum(answer(line, works, work_count));
}
