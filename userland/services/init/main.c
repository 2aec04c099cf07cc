#include "init.h"

int main(void) {
  SystemManifest manifest = read_manifest();
  approve_prefixes(manifest);
  supervise(wire_services(SystemManifest_get_services(manifest)));
}
