// What Linux keeps across `execve`. It travels as a last variable in the environment, which the new
// program never sees: a version, then numbers in hex and counted strings, each ended by a space.
#include "layer.h"

#define VERSION 1

static char *put(char *to, uint64_t number) { return to + cap_snprintf(to, 20, "%lx ", number); }

static char *put_path(char *to, const char *path) {
  to = stpcpy(put(to, strlen(path)), path);
  return stpcpy(to, " ");
}

void handover_write(char to[HANDOVER_BYTES], const char *executable) {
  signal_set ignored = 0;
  for (int signal = 1; signal < _NSIG; signal++) {
    if (signal_actions[signal].handler == SIG_IGN) ignored |= SIGNAL_BIT(signal);
  }
  to = put(stpcpy(to, HANDOVER_NAME), VERSION);
  to = put(to, process.has_libc_parent);
  to = put(to, process.console_is_terminal);
  to = put(to, process.has_locked_files);
  to = put(to, process.umask);
  to = put(to, ignored);
  to = put(to, this_thread()->blocked);
  to = put(to, this_thread()->pending | process_signals);
  to = put_path(to, process.directory);
  to = put_path(to, executable);
  to = put(to, child_count);
  for (const child *at = children; at < children + child_count; at++) {
    to = put(put(to, at->handle), (uint64_t)at->pid);
  }
  for (int fd = 0; fd < MAX_DESCRIPTORS; fd++) {
    const descriptor *at = &descriptors[fd];
    if (!at->kind || at->close_on_exec) continue;
    to = put(put(put(put(to, fd), at->kind), at->flags), at->file);
  }
}

// Past the end of the text, every number is zero.
static uint64_t take(const char **text) {
  uint64_t number = 0;
  for (char digit; **text && (digit = *(*text)++) != ' ';) {
    number = number << 4 | (uint64_t)(digit <= '9' ? digit - '0' : digit - 'a' + 10);
  }
  return number;
}

static void take_path(const char **text, char path[PATH_MAX]) {
  uint64_t claimed = take(text);
  size_t length = strnlen(*text, MIN(claimed, PATH_MAX - 1));
  memcpy(path, *text, length);
  *text += length;
  take(text);
}

bool handover_read(const char *text) {
  if (take(&text) != VERSION) return false;
  process.has_libc_parent = take(&text);
  process.console_is_terminal = take(&text);
  process.has_locked_files = take(&text);
  process.umask = take(&text) & 0777;
  signal_set ignored = take(&text);
  for (int signal = 1; signal < _NSIG; signal++) {
    if (ignored & SIGNAL_BIT(signal)) signal_actions[signal].handler = SIG_IGN;
  }
  this_thread()->blocked = take(&text);
  process_signals = take(&text);
  take_path(&text, process.directory);
  take_path(&text, process.executable);
  uint64_t count = take(&text);
  if (count > MAX_CHILDREN) return false;
  for (; child_count < count; child_count++) {
    children[child_count].handle = take(&text);
    children[child_count].pid = (int)take(&text);
  }
  while (*text) {
    uint64_t fd = take(&text), kind = take(&text);
    if (fd >= MAX_DESCRIPTORS || kind > PIPE) return false;
    descriptors[fd].kind = (uint8_t)kind;
    descriptors[fd].flags = (int)take(&text);
    descriptors[fd].file = take(&text);
  }
  return true;
}
