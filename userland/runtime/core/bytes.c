#include <capvm/builder.h>

typedef uint64_t __attribute__((may_alias, aligned(1))) unaligned_word;

size_t cap_text_length(const char *text) {
  const char *end = text;
  while (*end) end++;
  return (size_t)(end - text);
}

bool cap_text_equal(const char *a, const char *b) {
  while (*a && *a == *b) a++, b++;
  return *a == *b;
}

// An emulated CPU runs `rep movs` an element at a time, so an unrolled loop is faster.
void cap_copy_bytes(void *to, const void *from, size_t size) {
  size_t words = size / 8;
#pragma GCC unroll 4
  for (size_t i = 0; i < words; i++) ((unaligned_word *)to)[i] = ((const unaligned_word *)from)[i];
  for (size_t i = words * 8; i < size; i++) ((uint8_t *)to)[i] = ((const uint8_t *)from)[i];
}
