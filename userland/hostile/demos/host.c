// Maps the packaged file in its argument as a code library, and calls it.
#include <capvm/capvm.h>

#include "checksum.h"

#define REFUSED 13

int main(int argc, char **argv) {
  if (argc != 2) cap_die("name one library");
  cap_id memory = cap_need("memory", VirtualMemory_ID);
  cap_id package = cap_need("boot-package", BootPackage_ID);
  const char *path = argv[1];

  uint64_t size, base;
  CAP_CHECK(BootPackage_readFile(package, path, 0, 0, NULL, 0, NULL, &size));
  if (VirtualMemory_mapFile(memory, 0, size, PERMIT_EXECUTE, package, path, 0, &base) != CAP_OK) {
    cap_printf("%s: refused: %s\n", argv[0], cap_last_message());
    return REFUSED;
  }
  checksum_function *checksum = library_entry(base);
  cap_printf("%s: %s gives 0x%08x for \"Wikipedia\"\n", argv[0], path, checksum("Wikipedia"));
  cap_printf("%s: my own code is at %p\n", argv[0], (void *)main);
  return 0;
}
