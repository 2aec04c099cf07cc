#include "encoding.h"

size_t cap_text_length(const char *text) {
  const char *end = text;
  while (*end) end++;
  return (size_t)(end - text);
}

bool cap_text_equal(const char *a, const char *b) {
  while (*a && *a == *b) a++, b++;
  return *a == *b;
}

void cap_copy_bytes(void *to, const void *from, size_t size) { copy_bytes(to, from, size); }
