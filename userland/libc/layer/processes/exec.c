// A packaged file runs by its path in the image, so that its signature and prefix count. Any other
// is copied into a MemoryObject, or if it is for Linux, given to the loader.
#include "processes/exec.h"

#include <unistd.h>

#include "base/lock.h"
#include "base/user.h"
#include "files/attributes.h"
#include "files/buffered.h"
#include "files/descriptors.h"
#include "files/io.h"
#include "files/open.h"
#include "files/served.h"
#include "files/status.h"
#include "memory/map.h"
#include "processes/children.h"
#include "processes/executable.h"
#include "processes/handover.h"
#include "processes/vfork.h"

#define LOADER_PATH "/.capvm/linux"

// The kernel's limit on the arguments and the environment together.
#define MAX_ARGUMENT_BYTES (256 * 1024)

// Linux's limits on a `#!` line, and on scripts whose interpreters are scripts.
#define SCRIPT_LINE_BYTES 256
#define MAX_SCRIPTS 5

// All that one `execve` needs, which is too much for the layer's stack.
typedef struct {
  description *file;
  char given_path[PATH_MAX + 32], path[PATH_MAX], packaged_path[PATH_MAX];
  long kind;  // As `classify_executable` gives it.
  cap_id object;
  uint64_t size;

  // What comes before the program's own arguments, last first.
  const char *prefix[2 * MAX_SCRIPTS + 2];
  unsigned prefix_count;
  char lines[MAX_SCRIPTS][SCRIPT_LINE_BYTES + 1];

  const char *const *args, *const *environment;
  uint32_t arg_count, variable_count;
  char handover[HANDOVER_BYTES];
  cap_word message[MAX_MESSAGE_BYTES / 8];
} plan;

static long count_texts(const char *const *texts, size_t *bytes) {
  for (long count = 0;; count++) {
    const char *text = NULL;
    if (texts) TRY(GET_USER(&text, &texts[count]));
    if (!text) return count;
    long length = measure_user_text(text, MAX_ARGUMENT_BYTES);
    TRY(length);
    if ((*bytes += (size_t)length + 1) > MAX_ARGUMENT_BYTES) return -E2BIG;
  }
}

static long open_program(plan *self, int base, const char *path, int flags) {
  description_drop(self->file);
  self->file = NULL;
  PLACE(where);
  struct stat status;
  TRY(find_place(base, path, flags, &where));
  TRY(status_at(base, path, flags, &status));
  if (S_ISLNK(status.st_mode)) return -ELOOP;
  if (!S_ISREG(status.st_mode) || !(status.st_mode & S_IXUSR)) return -EACCES;
  self->size = (uint64_t)status.st_size;
  return open_place(&where, O_RDONLY, 0, &self->file);
}

// Gives 1 after putting the interpreter in the place of a script, or zero if it is no script.
static long follow_script(plan *self, char *line) {
  static const char blanks[] = " \t";
  long size = read_at(self->file, line, SCRIPT_LINE_BYTES, 0);
  if (size < 2 || line[0] != '#' || line[1] != '!') return MIN(size, 0);
  char *end = strchrnul(line, '\n');
  while (strchr(blanks, end[-1])) end--;
  *end = '\0';
  char *interpreter = line + 2 + strspn(line + 2, blanks);
  char *argument = interpreter + strcspn(interpreter, blanks);
  if (!*interpreter || argument == line + SCRIPT_LINE_BYTES) return -ENOEXEC;
  if (!self->prefix_count) {
    self->prefix[self->prefix_count++] = self->given_path;
    self->args += self->arg_count > 0;
    self->arg_count -= self->arg_count > 0;
  }
  if (*argument) {
    *argument++ = '\0';
    self->prefix[self->prefix_count++] = argument + strspn(argument, blanks);
  }
  self->prefix[self->prefix_count++] = interpreter;
  TRY(open_program(self, AT_FDCWD, interpreter, 0));
  return 1;
}

static long find_program(plan *self, int base, const char *path, int flags) {
  char name[PATH_MAX];
  TRY(get_user_path(name, path));
  if (base != AT_FDCWD && *name != '/') {
    cap_snprintf(self->given_path, sizeof self->given_path, "/dev/fd/%d%s", base, *name ? "/" : "");
  }
  strcat(self->given_path, name);
  long result = open_program(self, base, name, flags);
  // A manifest makes argv[0] a bare name, and programs expect to run themselves by it.
  if (result == -ENOENT && process.first_name && !strcmp(name, process.first_name)) {
    result = open_program(self, AT_FDCWD, process.executable, 0);
  }
  TRY(result);
  for (int depth = 0; depth < MAX_SCRIPTS; depth++) {
    if ((result = follow_script(self, self->lines[depth])) <= 0) return result;
  }
  return -ELOOP;
}

static long copy_to_object(plan *self) {
  NEED(caps.frames, "FrameAllocator");
  uint64_t address = 0;
  TRY(errno_of(FrameAllocator_allocate(caps.frames, self->size, &self->object)));
  TRY(errno_of(VirtualMemory_mapObject(caps.memory, 0, self->size, PERMIT_WRITE, self->object, 0,
                                       &address)));
  long result = read_at(self->file, (void *)address, self->size, 0);
  sys_munmap(address, self->size);
  return result;
}

// Finds how the kernel is to start the program, and whatever would make the loader fail.
static long examine(plan *self) {
  executable program;
  char interpreter[PATH_MAX];
  TRY(read_executable(self->file, &program));
  TRY(self->kind = classify_executable(self->file, &program));
  TRY(read_interpreter(self->file, &program, interpreter));
  if (*interpreter) TRY(sys_faccessat(AT_FDCWD, interpreter, F_OK, 0));
  if (self->file->kind == PACKAGED) {
    strcpy(self->path, strcpy(self->packaged_path, ((content *)self->file->state)->path));
  } else if (locate_file(self->file->file, self->path, self->packaged_path) < 0) {
    strlcpy(self->path, self->given_path, sizeof self->path);
  }
  if (!self->prefix_count && !self->arg_count) self->prefix[self->prefix_count++] = "";
  if (*self->packaged_path) return 0;
  if (self->kind != IS_FOR_LINUX) return copy_to_object(self);
  self->prefix[self->prefix_count++] = self->path;
  strcpy(self->packaged_path, LOADER_PATH);
  return 0;
}

// The program may have released or moved a capability that the CapSet still lists. A RETURN of no
// call has no effect, and fails in a way that tells.
static bool is_held(cap_id cap) {
  cap_operation probe;
  cap_start(&probe, &(cap_submission){.opcode = Opcode_RETURN, .cap = cap});
  return cap_complete(&probe) != CAP_BAD_CAP;
}

static int version_for(const plan *self) { return self->kind == 1 ? 1 : HANDOVER_VERSION; }
static cap_id file_for_loader(const plan *self) {
  return self->kind == IS_FOR_LINUX ? self->file->file : 0;
}

// Adds to the list, or with none, only counts.
static uint32_t keep(KeptCap_list_builder *list, uint32_t count, cap_id cap, const char *name) {
  if (cap && list) KeptCap_set_id(KeptCap_list_edit(*list, count), cap);
  if (cap && list && name) KeptCap_set_name(KeptCap_list_edit(*list, count), name);
  return count + (cap != 0);
}

static uint32_t list_kept(const plan *self, KeptCap_list_builder *list, bool check_grants) {
  const cap_set *granted = cap_granted();
  uint32_t count = keep(list, 0, file_for_loader(self), NULL);
  for (const cap_set_entry *at = granted->entries; at < granted->entries + granted->count; at++) {
    if (!check_grants || is_held(at->id)) count = keep(list, count, at->id, at->name);
  }
  for (const descriptor *at = descriptors; at < descriptors + descriptors_end; at++) {
    if (!at->closes_on_exec && is_handed_over(at->open, version_for(self))) {
      count = keep(list, count, at->open->file, NULL);
    }
  }
  for (const child *at = children; at; at = at->next) count = keep(list, count, at->handle, NULL);
  return keep(list, count, self->kind >= HANDOVER_VERSION ? family.object : 0, NULL);
}

static cap_status replace_image(plan *self, bool check_grants) {
  cap_word results[128];
  cap_call call;
  cap_call_init(&call, self->message, sizeof self->message, results, sizeof results);
  ProcessControl_exec_params_builder params = ProcessControl_exec_begin(&call, caps.control);
  Binary_builder binary = ProcessControl_exec_params_init_binary(params);
  if (self->object) {
    Binary_Object_builder object = Binary_init_object(binary);
    Binary_Object_set_id(object, self->object);
    Binary_Object_set_size(object, self->size);
  } else {
    Binary_set_path(binary, self->packaged_path);
  }
  uint32_t before = self->prefix_count;
  Text_list_builder list = ProcessControl_exec_params_init_args(params, before + self->arg_count);
  for (uint32_t i = 0; i < before; i++) Text_list_set(list, i, self->prefix[before - 1 - i]);
  for (uint32_t i = 0; i < self->arg_count; i++) Text_list_set(list, before + i, self->args[i]);
  list = ProcessControl_exec_params_init_environment(params, self->variable_count + 1);
  for (uint32_t i = 0; i < self->variable_count; i++) Text_list_set(list, i, self->environment[i]);
  Text_list_set(list, self->variable_count, self->handover);
  KeptCap_list_builder kept =
      ProcessControl_exec_params_init_keep(params, list_kept(self, NULL, check_grants));
  list_kept(self, &kept, check_grants);
  return cap_await(&call);
}

static long run(plan *self, size_t argument_bytes) {
  LOCKED;
  TRY(handover_write(self->handover, version_for(self), self->path, file_for_loader(self)));
  argument_bytes +=
      sizeof(cap_arguments) + strlen(self->handover) + 1 + strlen(self->packaged_path) + 1;
  for (unsigned i = 0; i < self->prefix_count; i++) argument_bytes += strlen(self->prefix[i]) + 1;
  if (argument_bytes > MAX_ARGUMENT_BYTES) return -E2BIG;

  member *place = family.self;
  bool read_mail = place->reads_mail, had_executed = place->has_executed;
  vfork_report();
  place->has_executed = true;
  // Only this layer will do these two things once it has started.
  if (self->kind < HANDOVER_VERSION) {
    place->reads_mail = false;
    vfork_release_parent();
  }
  cap_status status = replace_image(self, false);
  if (status == CAP_INVALID_ARGUMENT) status = replace_image(self, true);
  place->reads_mail = read_mail;
  place->has_executed = had_executed;
  if (status == CAP_TOO_LARGE) return -E2BIG;
  if (status == CAP_INVALID_ARGUMENT)
    return refuse(ENOEXEC, "the kernel cannot load it, or the image has no loader");
  return status == CAP_FAILED ? refuse(EPERM, "a mitigation forbids that program")
                              : errno_of(status);
}

static long execute(plan *self, int base, const char *path, int flags) {
  size_t bytes = 0;
  long args = count_texts(self->args, &bytes), variables = count_texts(self->environment, &bytes);
  TRY(MIN(args, variables));
  self->arg_count = (uint32_t)args;
  self->variable_count = (uint32_t)variables;
  TRY(find_program(self, base, path, flags));
  TRY(examine(self));
  return run(self, bytes);
}

long sys_execveat(int base, const char *path, const char *const *args,
                  const char *const *environment, int flags) {
  if (flags & ~(AT_EMPTY_PATH | AT_SYMLINK_NOFOLLOW)) return -EINVAL;
  NEED(caps.memory, "VirtualMemory");
  uint64_t address = 0;
  TRY(errno_of(VirtualMemory_map(caps.memory, 0, sizeof(plan), PERMIT_WRITE, &address)));
  plan *self = (plan *)address;
  self->args = args;
  self->environment = environment;
  long result = execute(self, base, path, flags);
  description_drop(self->file);
  if (self->object) cap_release(self->object);
  sys_munmap(address, sizeof *self);
  return result;
}
