#include <capvm/boot.capnp.h>
#include <capvm/capability.capnp.h>
#include <capvm/devices.capnp.h>
#include <capvm/job.capnp.h>
#include <capvm/memory.capnp.h>
#include <capvm/process.h>

#include "internal.h"

// Enough for a message's structs, or for those of one grant.
#define FIXED_BYTES 256
#define GRANT_BYTES 64

// Leaves room for the kernel's reason when it refuses an image.
#define RESULT_BYTES 512

uint64_t cap_kernel_interface(KernelSource source) {
  static const uint64_t interfaces[] = {
      [KernelSource_MEMORY] = VirtualMemory_ID,
      [KernelSource_FRAMES] = FrameAllocator_ID,
      [KernelSource_MANAGER] = CapabilityManager_ID,
      [KernelSource_CONTROL] = ProcessControl_ID,
      [KernelSource_CONSOLE] = Console_ID,
      [KernelSource_TIMER] = Timer_ID,
      [KernelSource_ENTROPY] = Entropy_ID,
      [KernelSource_SPAWNER] = ProcessSpawner_ID,
      [KernelSource_BOOT_PACKAGE] = BootPackage_ID,
      [KernelSource_SECURITY_POLICY] = SecurityPolicy_ID,
      [KernelSource_JOB] = JobControl_ID,
  };
  return source < sizeof interfaces / sizeof *interfaces ? interfaces[source] : 0;
}

cap_grant cap_grant_raw(const char *name, uint64_t interface_id, cap_transfer cap) {
  return (cap_grant){name, interface_id, CapGrant_RAW, .cap = cap};
}

cap_grant cap_grant_client(const char *name, uint64_t interface_id, cap_id endpoint,
                           uint64_t badge) {
  return (cap_grant){name, interface_id, CapGrant_CLIENT, .cap = cap_copy(endpoint),
                     .badge = badge};
}

cap_grant cap_grant_kernel(const char *name, KernelSource source) {
  return (cap_grant){name, cap_kernel_interface(source), CapGrant_KERNEL, .source = source};
}

void cap_write_grant(CapGrant_builder builder, const cap_grant *grant) {
  CapGrant_set_name(builder, grant->name);
  CapGrant_set_interfaceId(builder, grant->interface_id);
  CapGrant_set_badge(builder, grant->badge);
  CapGrant_set_move(builder, grant->cap.mode);
  if (grant->kind == CapGrant_RAW) {
    CapGrant_set_raw(builder, grant->cap.id);
  } else if (grant->kind == CapGrant_CLIENT) {
    CapGrant_set_client(builder, grant->cap.id);
  } else {
    CapGrant_set_kernel(builder, grant->source);
  }
}

static size_t count_texts(const char *const *texts) {
  size_t count = 0;
  while (texts && texts[count]) count++;
  return count;
}

static size_t room_for_texts(size_t total, const char *const *texts) {
  for (; texts && *texts; texts++)
    total = cap_room(total, sizeof(cap_word) + cap_text_size(*texts));
  return total;
}

static void write_texts(Text_list_builder list, const char *const *texts) {
  for (uint32_t i = 0; i < list.count; i++) Text_list_set(list, i, texts[i]);
}

ProcessSpawner_spawn_params_builder cap_spawn_begin(cap_call *call, cap_id spawner,
                                                    const cap_spawn_options *options) {
  const char *name = options->name ? options->name : options->binary;
  const char *const only_name[] = {name, NULL};
  const char *const *args = options->args ? options->args : only_name;
  const char *const *environment = options->environment;

  ProcessSpawner_spawn_params_builder params = ProcessSpawner_spawn_begin(call, spawner);
  ProcessSpawner_spawn_params_set_name(params, name);
  Binary_set_path(ProcessSpawner_spawn_params_init_binary(params), options->binary);
  ProcessSpawner_spawn_params_set_stackBytes(params, options->stack_bytes);
  write_texts(ProcessSpawner_spawn_params_init_args(params, count_texts(args)), args);
  write_texts(ProcessSpawner_spawn_params_init_environment(params, count_texts(environment)),
              environment);
  CapGrant_list_builder grants =
      ProcessSpawner_spawn_params_init_grants(params, options->grant_count);
  for (uint32_t i = 0; i < grants.count; i++) {
    cap_write_grant(CapGrant_list_edit(grants, i), &options->grants[i]);
  }
  return params;
}

cap_status cap_spawn(cap_id spawner, const cap_spawn_options *options, cap_child *child) {
  size_t size = cap_room(FIXED_BYTES, 3 * cap_text_size(options->binary));
  size = cap_room(size, 2 * cap_text_size(options->name));
  size = room_for_texts(room_for_texts(size, options->args), options->environment);
  for (size_t i = 0; i < options->grant_count; i++) {
    size = cap_room(size, GRANT_BYTES + cap_text_size(options->grants[i].name));
  }
  CAP_CALL(call, size, RESULT_BYTES);
  cap_spawn_begin(&call, spawner, options);
  ProcessSpawner_spawn_results results;
  cap_status status = ProcessSpawner_spawn_await(&call, &results);
  *child = (cap_child){ProcessSpawner_spawn_results_take_handle(results),
                       ProcessSpawner_spawn_results_get_pid(results)};
  return status;
}

cap_status cap_fork(cap_id spawner, cap_child *child) {
  *child = (cap_child){0};
  // What can complete now does so before the copy, and so in both processes.
  cap_flush();
  cap_status status = ProcessSpawner_fork(spawner, &child->handle, &child->pid);
  // The child inherits no endpoint, and so nothing that the parent's loop serves.
  if (status == CAP_OK && !child->pid) current_thread()->loop = NULL;
  return status;
}

cap_status cap_exec(cap_id control, const char *binary, const char *const *args,
                    const char *const *environment, const cap_set_entry *keep, size_t keep_count) {
  size_t size = cap_room(FIXED_BYTES, cap_text_size(binary));
  size = room_for_texts(room_for_texts(size, args), environment);
  size = cap_room(size, keep_count * (GRANT_BYTES + sizeof keep->name));
  CAP_CALL(call, size, RESULT_BYTES);
  ProcessControl_exec_params_builder params = ProcessControl_exec_begin(&call, control);
  Binary_set_path(ProcessControl_exec_params_init_binary(params), binary);
  write_texts(ProcessControl_exec_params_init_args(params, count_texts(args)), args);
  write_texts(ProcessControl_exec_params_init_environment(params, count_texts(environment)),
              environment);
  KeptCap_list_builder kept = ProcessControl_exec_params_init_keep(params, keep_count);
  for (uint32_t i = 0; i < kept.count; i++) {
    KeptCap_builder entry = KeptCap_list_edit(kept, i);
    KeptCap_set_id(entry, keep[i].id);
    KeptCap_set_name(entry, keep[i].name);
  }
  return cap_await(&call);
}

cap_ending cap_read_ending(ExitRecord record) {
  cap_ending ending = {ExitRecord_which(record), ExitRecord_get_exited(record),
                       ExitRecord_get_shellStatus(record)};
  if (ending.kind == ExitRecord_FAULTED) ending.code = ExitRecord_get_faulted(record);
  if (ending.kind == ExitRecord_KILLED) ending.code = ExitRecord_get_killed(record);
  return ending;
}

cap_status cap_wait(cap_id handle, cap_ending *ending) {
  CAP_CALL(call, 0, 0);
  ProcessHandle_wait_begin(&call, handle);
  ProcessHandle_wait_results results;
  cap_status status = ProcessHandle_wait_await(&call, &results);
  *ending = cap_read_ending(ProcessHandle_wait_results_get_status(results));
  return status;
}
