#include "hardening.h"

#include "../demos/checksum.h"

void pass_on_end(cap_id handle) {
  cap_ending ending;
  MUST(cap_wait(handle, &ending));
  if (ending.kind != ExitRecord_EXITED || ending.code != 0) note_ending(ending);
}

void note_block(cap_id process) {
  facts block = inspect(process);
  char names[128] = "";
  size_t used = 0;
  for (Mitigation bit = 0; bit <= Mitigation_UI_ACCESS; bit++) {
    if (!(block.mitigations & BIT(bit))) continue;
    used +=
        cap_snprintf(names + used, sizeof names - used, used ? " %s" : "%s", Mitigation_name(bit));
  }
  note("%s/%u (%s)", ProtectionType_name(block.type), block.trust, names);
}

ROLE(block_reporter) { note_block(control); }

cap_status load_library(const char *path) {
  uint64_t size, base;
  MUST(BootPackage_readFile(package, path, 0, 0, NULL, 0, NULL, &size));
  cap_status status = VirtualMemory_mapFile(memory, 0, size, READ_EXECUTE, package, path, 0, &base);
  if (status == CAP_OK) CHECK(library_entry(base)("Wikipedia") == 0x11e60398);
  return status;
}
