#include "harness.h"

char *notes;

void note(const char *format, ...) {
  char text[512];
  va_list arguments;
  va_start(arguments, format);
  cap_vsnprintf(text, sizeof text, format, arguments);
  va_end(arguments);
  if (!notes) cap_die("%s", text);
  size_t used = strlen(notes);
  cap_snprintf(notes + used, PAGE - used, "%s%s", used ? "; " : "", text);
}

void saw(cap_status status) {
  if (status > 0) {
    note("%s: %s", cap_status_name(status), cap_last_message());
  } else {
    note("%s", cap_status_name(status));
  }
}

void note_ending(cap_ending ending) {
  if (ending.kind == ExitRecord_FAULTED) {
    note("fault %s", FaultType_name((FaultType)ending.code));
  } else {
    note("%s %d", ending.kind == ExitRecord_EXITED ? "exit" : "killed", ending.code);
  }
}

void saw_end(cap_id handle) {
  cap_ending ending;
  MUST(cap_wait(handle, &ending));
  note_ending(ending);
}

void fail_at(const char *file, int line, const char *what, const char *detail) {
  note("%s:%d: %s: %s", file, line, what, detail);
  cap_exit(1);
}
