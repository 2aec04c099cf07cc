// `execve`. A packaged file runs by its path in the image, so that its signature and prefix count.
// Any other is copied into a MemoryObject.
#include "layer.h"

// The kernel's limit on the arguments and the environment together.
#define MAX_ARGUMENT_BYTES (256 * 1024)

typedef struct {
  char path[PATH_MAX];
  char packaged_path[PATH_MAX];
  cap_id object;
  uint64_t size;
} program;

// Too large for the layer's stack.
typedef struct {
  char handover[HANDOVER_BYTES];
  cap_word message[MAX_MESSAGE_BYTES / 8];
} workspace;

static long copy_to_object(cap_id file, program *image) {
  if (!image->size) return -ENOEXEC;
  uint64_t address = 0;
  TRY(errno_of(FrameAllocator_allocate(caps.frames, image->size, &image->object)));
  TRY(errno_of(VirtualMemory_mapObject(caps.memory, 0, image->size, PERMIT_READ | PERMIT_WRITE,
                                       image->object, 0, &address)));
  long result = read_file(file, (void *)address, image->size, 0);
  sys_munmap(address, image->size);
  return result;
}

static long load(cap_id file, program *image) {
  struct stat status;
  TRY(stat_file(file, &status));
  if (!S_ISREG(status.st_mode) || !(status.st_mode & S_IXUSR)) return -EACCES;
  image->size = (uint64_t)status.st_size;
  FileError error;
  TRY(file_errno_of(
      File_locate(file, &error, image->path, PATH_MAX, image->packaged_path, PATH_MAX), &error));
  return *image->packaged_path ? 0 : copy_to_object(file, image);
}

static long find(const char *path, program *image) {
  cap_id file;
  long result = open_path(AT_FDCWD, path, OPEN_READ, &file);
  // A manifest makes argv[0] a bare name, and programs expect to run themselves by it.
  if (result == -ENOENT && process.first_name && !strcmp(path, process.first_name)) {
    result = open_path(AT_FDCWD, process.executable, OPEN_READ, &file);
  }
  TRY(result);
  result = load(file, image);
  cap_release(file);
  return result;
}

static uint32_t count_texts(const char *const *texts, size_t *bytes) {
  uint32_t count = 0;
  for (; texts && texts[count]; count++) *bytes += strlen(texts[count]) + 1;
  return count;
}

static void set_texts(Text_list_builder list, const char *const *texts, uint32_t count) {
  for (uint32_t i = 0; i < count; i++) Text_list_set(list, i, texts[i]);
}

// The program may have released or moved a capability that the CapSet still lists. A RETURN of no
// call has no effect, and fails in a way that tells.
static bool is_held(cap_id cap) {
  cap_operation probe;
  cap_start(&probe, &(cap_submission){.opcode = Opcode_RETURN, .cap = cap});
  return cap_complete(&probe) != CAP_BAD_CAP;
}

static void set_kept(ProcessControl_exec_params_builder params, bool check_grants) {
  const cap_set *granted = cap_granted();
  const cap_set_entry *named[MAX_GRANTS];
  cap_id files[MAX_DESCRIPTORS];
  uint32_t named_count = 0, file_count = 0, index = 0;
  for (const cap_set_entry *at = granted->entries; at < granted->entries + granted->count; at++) {
    if (!check_grants || is_held(at->id)) named[named_count++] = at;
  }
  for (const descriptor *at = descriptors; at < descriptors + MAX_DESCRIPTORS; at++) {
    if (at->file && !at->close_on_exec) files[file_count++] = at->file;
  }
  KeptCap_list_builder kept =
      ProcessControl_exec_params_init_keep(params, named_count + file_count + child_count);
  for (; index < named_count; index++) {
    KeptCap_set_id(KeptCap_list_edit(kept, index), named[index]->id);
    KeptCap_set_name(KeptCap_list_edit(kept, index), named[index]->name);
  }
  for (uint32_t i = 0; i < file_count; i++)
    KeptCap_set_id(KeptCap_list_edit(kept, index++), files[i]);
  for (uint32_t i = 0; i < child_count; i++) {
    KeptCap_set_id(KeptCap_list_edit(kept, index++), children[i].handle);
  }
}

static cap_status replace_image(const program *image, const char *const *args,
                                const char *const *environment, workspace *space,
                                bool check_grants) {
  size_t bytes = sizeof(cap_arguments) + strlen(space->handover) + 1;
  uint32_t arg_count = count_texts(args, &bytes), variables = count_texts(environment, &bytes);
  if (bytes > MAX_ARGUMENT_BYTES) return CAP_TOO_LARGE;

  cap_word results[128];
  cap_call call;
  cap_call_init(&call, space->message, sizeof space->message, results, sizeof results);
  ProcessControl_exec_params_builder params = ProcessControl_exec_begin(&call, caps.control);
  Binary_builder binary = ProcessControl_exec_params_init_binary(params);
  if (image->object) {
    Binary_Object_builder object = Binary_init_object(binary);
    Binary_Object_set_id(object, image->object);
    Binary_Object_set_size(object, image->size);
  } else {
    Binary_set_path(binary, image->packaged_path);
  }
  set_texts(ProcessControl_exec_params_init_args(params, arg_count), args, arg_count);
  Text_list_builder list = ProcessControl_exec_params_init_environment(params, variables + 1);
  set_texts(list, environment, variables);
  Text_list_set(list, variables, space->handover);
  set_kept(params, check_grants);
  return cap_await(&call);
}

static long run(const program *image, const char *const *args, const char *const *environment) {
  long address = map_private(sizeof(workspace));
  TRY(address);
  workspace *space = (workspace *)address;
  lock_process();
  handover_write(space->handover, image->path);
  cap_status status = replace_image(image, args, environment, space, false);
  if (status == CAP_INVALID_ARGUMENT) status = replace_image(image, args, environment, space, true);
  unlock_process();
  sys_munmap((uint64_t)address, sizeof(workspace));
  if (status == CAP_TOO_LARGE) return -E2BIG;
  return status == CAP_INVALID_ARGUMENT ? -ENOEXEC : errno_of(status);
}

long sys_execve(const char *path, const char *const *args, const char *const *environment) {
  program image = {0};
  long result = find(path, &image);
  if (result >= 0) result = run(&image, args, environment);
  if (image.object) cap_release(image.object);
  return result;
}
