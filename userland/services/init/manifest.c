#include "init.h"

#define CHUNK_BYTES (32 * 1024)

// Room for the most prefixes that a manifest can have: 64 of 4 KiB.
#define PREFIX_BYTES (260 * 1024)

void *allocate(size_t count, size_t size) {
  void *memory = calloc(count, size);
  if (!memory) cap_die("out of memory; raise `memory` under [system]");
  return memory;
}

SystemManifest read_manifest(void) {
  cap_id package = cap_need("boot-package", BootPackage_ID);
  uint64_t total;
  CAP_CHECK(BootPackage_readManifest(package, 0, 0, NULL, 0, NULL, &total));

  uint8_t *bytes = allocate(total, 1);
  for (size_t offset = 0, size; offset < total; offset += size) {
    uint32_t wanted = total - offset < CHUNK_BYTES ? (uint32_t)(total - offset) : CHUNK_BYTES;
    CAP_CHECK(
        BootPackage_readManifest(package, offset, wanted, bytes + offset, wanted, &size, NULL));
    if (size == 0) cap_die("the manifest ends early; build the image again");
  }

  static cap_message message;
  SystemManifest manifest = SystemManifest_open(&message, bytes, total);
  if (message.malformed) cap_die("the manifest is damaged; build the image again");
  return manifest;
}

void approve_prefixes(SystemManifest manifest) {
  Text_list prefixes = SystemManifest_get_approvedPrefixes(manifest);
  if (prefixes.count == 0) return;
  CAP_CALL(call, PREFIX_BYTES, 0);
  SecurityPolicy_setApprovedPrefixes_params_set_prefixes(
      SecurityPolicy_setApprovedPrefixes_begin(&call,
                                               cap_need("security-policy", SecurityPolicy_ID)),
      prefixes);
  cap_status status = cap_await(&call);
  if (status != CAP_OK) {
    cap_die("cannot approve the prefixes: %s: %s", cap_status_name(status), cap_last_message());
  }
}
