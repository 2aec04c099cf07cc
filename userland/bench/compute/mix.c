// A mix that is nearer to an ordinary program than the other workloads: it sorts records through a
// comparison function, and multiplies matrices of integers and of doubles.
#include "workloads.h"

enum { RECORDS = 4096, ORDER = 64 };

typedef struct {
  uint32_t key, serial;
} record;

typedef bool comparison(const record *, const record *);

static record records[RECORDS], spare[RECORDS];
static int32_t integers[2][ORDER][ORDER];
static double doubles[2][ORDER][ORDER];

static bool by_key(const record *a, const record *b) { return a->key <= b->key; }
static bool by_serial(const record *a, const record *b) { return a->serial <= b->serial; }

// Or gcc would make a copy for each comparison, and call nothing.
__attribute__((noipa)) static void merge_sort(record *all, int count, comparison *in_order) {
  if (count < 2) return;
  int half = count / 2, left = 0, right = half, merged = 0;
  merge_sort(all, half, in_order);
  merge_sort(all + half, count - half, in_order);
  while (left < half) {
    bool takes_left = right == count || in_order(&all[left], &all[right]);
    spare[merged++] = takes_left ? all[left++] : all[right++];
  }
  // The rest of the right half is in its place already.
  while (merged--) all[merged] = spare[merged];
}

static uint64_t sort_there_and_back(uint64_t *random) {
  for (int i = 0; i < RECORDS; i++) records[i] = (record){next_random(random), i};
  merge_sort(records, RECORDS, by_key);
  uint64_t checksum = 0;
  for (int i = 0; i < RECORDS; i++) checksum = fold(checksum, records[i].serial);
  merge_sort(records, RECORDS, by_serial);
  for (uint32_t i = 0; i < RECORDS; i++) {
    if (records[i].serial != i) fail("the records are not sorted");
  }
  return checksum;
}

static uint64_t multiply_matrices(uint64_t *random) {
  for (int i = 0; i < 2 * ORDER * ORDER; i++) {
    int which = i % 2, row = i / 2 / ORDER, column = i / 2 % ORDER;
    integers[which][row][column] = next_random(random) % 2001 - 1000;
    doubles[which][row][column] = integers[which][row][column];
  }
  uint64_t checksum = 0;
  for (int row = 0; row < ORDER; row++) {
    for (int column = 0; column < ORDER; column++) {
      int32_t exact = 0;
      double rounded = 0;
      for (int k = 0; k < ORDER; k++) exact += integers[0][row][k] * integers[1][k][column];
      for (int k = 0; k < ORDER; k++) rounded += doubles[0][row][k] * doubles[1][k][column];
      if (rounded != exact) fail("the two products differ");
      checksum = fold(checksum, exact);
    }
  }
  return checksum;
}

uint64_t mix(uint64_t rounds) {
  uint64_t random = 1, checksum = 0;
  while (rounds--) {
    checksum = fold(checksum, sort_there_and_back(&random));
    checksum = fold(checksum, multiply_matrices(&random));
  }
  return checksum;
}
