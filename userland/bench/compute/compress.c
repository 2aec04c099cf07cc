// Packs 128 KiB of made-up text with LZ77 and hash chains, and unpacks it again: byte loads and
// stores in short loops.
#include "workloads.h"

enum { TEXT_BYTES = 1 << 17, HASH_BITS = 13, MIN_MATCH = 3, MAX_MATCH = 258, MAX_TRIES = 16 };

// A copy of earlier text, or a literal if the length is 1.
typedef struct {
  int32_t distance_or_byte;
  int32_t length;
} token;

static uint8_t text[TEXT_BYTES], unpacked[TEXT_BYTES];
static token tokens[TEXT_BYTES];
static int latest[1 << HASH_BITS], earlier[TEXT_BYTES];

static void write_text(uint64_t *random) {
  for (int at = 0; at < TEXT_BYTES;) {
    // The product makes some words far more common than others.
    uint64_t word = next_random(random) % 64;
    word *= next_random(random) % 64;
    for (int letters = 2 + word % 7; letters && at < TEXT_BYTES - 1; letters--) {
      text[at++] = (uint8_t)('a' + next_random(&word) % 26);
    }
    text[at++] = ' ';
  }
}

static void remember(int at) {
  uint32_t key = (uint32_t)(text[at] | text[at + 1] << 8 | text[at + 2] << 16);
  int *chain = &latest[key * 2654435761u >> (32 - HASH_BITS)];
  earlier[at] = *chain;
  *chain = at;
}

static token longest_match(int at) {
  token best = {text[at], 1};
  int limit = TEXT_BYTES - at < MAX_MATCH ? TEXT_BYTES - at : MAX_MATCH;
  for (int from = earlier[at], tries = MAX_TRIES; from >= 0 && tries--; from = earlier[from]) {
    int length = 0;
    while (length < limit && text[from + length] == text[at + length]) length++;
    if (length >= MIN_MATCH && length > best.length) best = (token){at - from, length};
  }
  return best;
}

static int pack(void) {
  for (int i = 0; i < 1 << HASH_BITS; i++) latest[i] = -1;
  int count = 0;
  for (int at = 0, covered = 0; at < TEXT_BYTES; at++) {
    bool can_match = at + MIN_MATCH <= TEXT_BYTES;
    if (can_match) remember(at);
    if (at < covered) continue;
    tokens[count] = can_match ? longest_match(at) : (token){text[at], 1};
    covered += tokens[count++].length;
  }
  return count;
}

static void unpack(int count) {
  uint8_t *to = unpacked;
  for (const token *next = tokens; next < tokens + count; next++) {
    if (next->length == 1) {
      *to++ = (uint8_t)next->distance_or_byte;
    } else {
      for (int i = 0; i < next->length; i++, to++) *to = to[-next->distance_or_byte];
    }
  }
}

uint64_t compress(uint64_t rounds) {
  uint64_t random = 1, checksum = 0;
  while (rounds--) {
    write_text(&random);
    int count = pack();
    unpack(count);
    for (int i = 0; i < TEXT_BYTES; i++) {
      if (unpacked[i] != text[i]) fail("the text did not survive packing");
    }
    checksum = fold(checksum, (uint64_t)count);
  }
  return checksum;
}
