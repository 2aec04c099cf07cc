// Quicksort of random integers: branches that cannot be predicted, loads and stores.
#include "workloads.h"

enum { COUNT = 50000 };

static uint32_t values[COUNT];

static void quicksort(int low, int high) {
  while (low < high) {
    uint32_t pivot = values[low + (high - low) / 2];
    int left = low, right = high;
    while (left <= right) {
      while (values[left] < pivot) left++;
      while (values[right] > pivot) right--;
      if (left > right) break;
      uint32_t moved = values[left];
      values[left++] = values[right];
      values[right--] = moved;
    }
    quicksort(low, right);
    low = left;
  }
}

uint64_t sort(uint64_t rounds) {
  uint64_t random = 1, checksum = 0;
  while (rounds--) {
    for (int i = 0; i < COUNT; i++) values[i] = next_random(&random);
    quicksort(0, COUNT - 1);
    for (int i = 1; i < COUNT; i++) {
      if (values[i - 1] > values[i]) fail("the values are not sorted");
      checksum = fold(checksum, values[i]);
    }
  }
  return checksum;
}
