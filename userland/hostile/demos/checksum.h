// A code library: an ELF file with no data and no relocations, whose entry point is a function.
// Its addresses equal its file offsets, so mapping the file as it is loads it.
#ifndef HOSTILE_CHECKSUM_H
#define HOSTILE_CHECKSUM_H

#include <stdint.h>

#define ELF_ENTRY_OFFSET 24

// The Adler-32 of a text.
typedef uint32_t checksum_function(const char *text);

static inline checksum_function *library_entry(uint64_t base) {
  return (checksum_function *)(base + *(const uint64_t *)(base + ELF_ENTRY_OFFSET));
}

#endif
