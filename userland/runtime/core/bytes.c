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

// Most copies are short, and then a loop beats the set-up of `rep movs` on an emulated CPU.
void cap_copy_bytes(void *to, const void *from, size_t size) {
  unaligned_word *next = to;
  const unaligned_word *source = from;
  for (; size >= 32; size -= 32, next += 4, source += 4) {
    next[0] = source[0];
    next[1] = source[1];
    next[2] = source[2];
    next[3] = source[3];
  }
  for (; size >= 8; size -= 8) *next++ = *source++;
  for (size_t i = 0; i < size; i++) ((uint8_t *)next)[i] = ((const uint8_t *)source)[i];
}
