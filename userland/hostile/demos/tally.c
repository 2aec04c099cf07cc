// Reads the sieve's table in place, through a facet that cannot write.
#include <capvm/capvm.h>

int main(void) {
  cap_id memory = cap_need("memory", VirtualMemory_ID);
  cap_id table = cap_need("table", MemoryObject_ID);
  uint64_t size, address;
  CAP_CHECK(MemoryObject_describe(table, &size, NULL));
  CAP_CHECK(VirtualMemory_mapObject(memory, 0, size, PERMIT_READ, table, 0, &address));

  const bool *composite = (const bool *)address;
  unsigned primes = 0;
  for (uint64_t n = 2; n < size; n++) primes += !composite[n];
  cap_printf("tally:   there are %u primes below %lu, and no byte was copied\n", primes, size);

  cap_status status = VirtualMemory_protect(memory, address, size, PERMIT_WRITE);
  cap_printf("tally:   asking to write gives %s: %s\n", cap_status_name(status),
             cap_last_message());
  return status == CAP_FAILED ? 0 : 1;
}
