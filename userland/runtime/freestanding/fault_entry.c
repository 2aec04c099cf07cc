// With no libc, faults go straight from the kernel to the runtime. See also libc/fault_entry.c.
#include <capvm/capset.h>
#include <capvm/process.capnp.h>

#include "../core/internal.h"

cap_status cap_set_fault_entry(uint64_t entry) {
  cap_id control = cap_find_interface(ProcessControl_ID);
  if (control) return ProcessControl_setFaultHandler(control, entry);
  return cap_failure(CAP_BAD_CAP, "handling faults needs a ProcessControl; none was granted");
}
