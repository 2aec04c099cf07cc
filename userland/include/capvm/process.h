// Short forms of the calls in process.capnp. Their generated stubs reach the other parameters.
#ifndef CAPVM_PROCESS_H
#define CAPVM_PROCESS_H

#include <capvm/process.capnp.h>

CAP_BEGIN_DECLS

// Make one with the functions below.
typedef struct {
  const char *name;
  uint64_t interface_id;
  capvm_CapGrant_tag kind;
  cap_transfer cap;
  capvm_KernelSource source;
  uint64_t badge;
} cap_grant;

// A capability as it is: `cap_copy(id)` or `cap_move(id)`.
cap_grant cap_grant_raw(const char *name, uint64_t interface_id, cap_transfer cap);

// A call-only facet of an endpoint. Only its owner may give a badge other than zero.
cap_grant cap_grant_client(const char *name, uint64_t interface_id, cap_id endpoint,
                           uint64_t badge);

// A fresh capability bound to the child.
cap_grant cap_grant_kernel(const char *name, capvm_KernelSource source);

void cap_write_grant(capvm_CapGrant_builder builder, const cap_grant *grant);

// The interface of a kernel object, or zero for an unknown one.
uint64_t cap_kernel_interface(capvm_KernelSource source);

// Lists of text end with a null pointer, and may be null themselves.
typedef struct {
  const char *binary;       // A packaged file.
  const char *name;         // By default, `binary`.
  const char *const *args;  // The whole of argv; by default, only `name`.
  const char *const *environment;
  const cap_grant *grants;
  size_t grant_count;
  uint32_t stack_bytes;
} cap_spawn_options;

typedef struct {
  cap_id handle;
  uint32_t pid;
} cap_child;

typedef struct {
  capvm_ExitRecord_tag kind;
  int32_t code;  // The exit code, the FaultType, or the reason given to `kill`.
  uint8_t shell_status;
} cap_ending;

cap_status cap_spawn(cap_id spawner, const cap_spawn_options *options, cap_child *child);

// Begins the same call and returns its parameters, so that a quota or mitigations can be added.
capvm_ProcessSpawner_spawn_params_builder cap_spawn_begin(cap_call *call, cap_id spawner,
                                                          const cap_spawn_options *options);

// Returns twice: in the child, `*child` is all zero. The child's ring is fresh, so operations that
// were pending in the parent never complete there.
cap_status cap_fork(cap_id spawner, cap_child *child);

// Keeps the capabilities in `keep`, under their names there; `cap_granted()->entries` will do.
// Returns only if it fails.
cap_status cap_exec(cap_id control, const char *binary, const char *const *args,
                    const char *const *environment, const cap_set_entry *keep, size_t keep_count);

cap_status cap_wait(cap_id handle, cap_ending *ending);
cap_ending cap_read_ending(capvm_ExitRecord record);

CAP_END_DECLS

#endif
