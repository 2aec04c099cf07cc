#include <capvm/builder.h>
#include <capvm/freestanding.h>

typedef uint64_t __attribute__((may_alias, aligned(1))) unaligned_word;

void *memcpy(void *to, const void *from, size_t size) {
  cap_copy_bytes(to, from, size);
  return to;
}

void *memmove(void *to, const void *from, size_t size) {
  // `cap_copy_bytes` works upwards, which is safe unless the target starts inside the source.
  if ((uintptr_t)to - (uintptr_t)from >= size) return memcpy(to, from, size);
  while (size--) ((uint8_t *)to)[size] = ((const uint8_t *)from)[size];
  return to;
}

void *memset(void *to, int byte, size_t size) {
  uint64_t pattern = (uint8_t)byte * 0x0101010101010101u;
  size_t words = size / 8;
#pragma GCC unroll 4
  for (size_t i = 0; i < words; i++) ((unaligned_word *)to)[i] = pattern;
  for (size_t i = words * 8; i < size; i++) ((uint8_t *)to)[i] = (uint8_t)byte;
  return to;
}

int memcmp(const void *a, const void *b, size_t size) {
  for (const uint8_t *x = a, *y = b; size--; x++, y++) {
    if (*x != *y) return *x - *y;
  }
  return 0;
}

void *memchr(const void *bytes, int byte, size_t size) {
  for (const uint8_t *at = bytes; size--; at++) {
    if (*at == (uint8_t)byte) return (void *)at;
  }
  return NULL;
}

size_t strlen(const char *text) { return cap_text_length(text); }

int strncmp(const char *a, const char *b, size_t size) {
  for (; size--; a++, b++) {
    if (*a != *b || !*a) return (uint8_t)*a - (uint8_t)*b;
  }
  return 0;
}

int strcmp(const char *a, const char *b) { return strncmp(a, b, SIZE_MAX); }

char *strchr(const char *text, int character) { return memchr(text, character, strlen(text) + 1); }

char *strstr(const char *text, const char *part) {
  size_t length = strlen(part);
  for (; strncmp(text, part, length) != 0; text++) {
    if (!*text) return NULL;
  }
  return (char *)text;
}

char *strcpy(char *to, const char *from) { return memcpy(to, from, strlen(from) + 1); }

long atol(const char *text) {
  while (*text == ' ' || (*text >= '\t' && *text <= '\r')) text++;
  bool negative = *text == '-';
  if (negative || *text == '+') text++;
  unsigned long value = 0;
  while (*text >= '0' && *text <= '9') value = value * 10 + (unsigned)(*text++ - '0');
  return (long)(negative ? -value : value);
}

int atoi(const char *text) { return (int)atol(text); }
