// The layer is the process's fault handler, and passes on what is no signal that the program
// catches.
#include "../runtime/core/internal.h"
#include "../runtime/layer_calls.h"

cap_status cap_set_fault_entry(uint64_t entry) {
  long number = SYS_set_native_fault_entry;
  __asm__ volatile("syscall" : "+a"(number) : "D"(entry) : "rcx", "r11", "memory");
  return CAP_OK;
}
