// Fills shared memory with a table of the numbers that are not prime.
#include <capvm/capvm.h>

int main(void) {
  cap_id memory = cap_need("memory", VirtualMemory_ID);
  cap_id table = cap_need("table", MemoryObject_ID);
  uint64_t size, address;
  CAP_CHECK(MemoryObject_describe(table, &size, NULL));
  CAP_CHECK(VirtualMemory_mapObject(memory, 0, size, PERMIT_WRITE, table, 0, &address));

  bool *composite = (bool *)address;
  for (uint64_t n = 2; n * n < size; n++) {
    for (uint64_t multiple = n * n; !composite[n] && multiple < size; multiple += n) {
      composite[multiple] = true;
    }
  }
  cap_printf("sieve:   I filled %lu KiB of shared memory\n", size / 1024);
  return 0;
}
