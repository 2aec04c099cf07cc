// Two hashes of 256 KiB: SipHash's rounds stay in registers, and CRC-32 loads twice for each byte.
#include "workloads.h"

enum { WORDS = 32768 };

static uint64_t input[WORDS];

static void fill_input(void) {
  uint64_t random = 1;
  for (int i = 0; i < WORDS; i++) input[i] = next_random(&random) * 0x9e3779b97f4a7c15u;
}

static uint64_t rotate(uint64_t value, int bits) { return value << bits | value >> (64 - bits); }

uint64_t hash(uint64_t rounds) {
  fill_input();
  uint64_t a = 1, b = 2, c = 3, d = 4;
  while (rounds--) {
    for (int i = 0; i < WORDS; i++) {
      d ^= input[i];
      for (int pass = 0; pass < 2; pass++) {
        a += b;
        c += d;
        b = rotate(b, 13) ^ a;
        d = rotate(d, 16) ^ c;
        a = rotate(a, 32) + d;
        c += b;
        b = rotate(b, 17) ^ c;
        d = rotate(d, 21) ^ a;
        c = rotate(c, 32);
      }
      a ^= input[i];
    }
  }
  return a ^ b ^ c ^ d;
}

uint64_t crc(uint64_t rounds) {
  static uint32_t table[256];
  for (uint32_t byte = 0; byte < 256; byte++) {
    uint32_t entry = byte;
    for (int bit = 0; bit < 8; bit++) entry = entry >> 1 ^ (entry & 1 ? 0xedb88320 : 0);
    table[byte] = entry;
  }
  fill_input();
  const uint8_t *bytes = (const uint8_t *)input;
  uint32_t remainder = UINT32_MAX;
  while (rounds--) {
    for (size_t i = 0; i < sizeof input; i++) {
      remainder = table[(remainder ^ bytes[i]) & 0xff] ^ remainder >> 8;
    }
  }
  return ~remainder;
}
