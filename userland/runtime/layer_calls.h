// The two syscalls that the libc layer answers for the runtime of the program above it.
#ifndef CAPVM_LAYER_CALLS_H
#define CAPVM_LAYER_CALLS_H

#define SYS_set_native_fault_entry 0xcae
#define SYS_get_cap_set 0xcaf

// Of `cap_thread_state` and `cap_operation`, which a Linux program shares with the loader.
#define RUNTIME_LAYOUT_VERSION 1

#endif
