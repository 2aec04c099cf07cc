#include <capvm/capset.h>
#include <capvm/devices.capnp.h>
#include <capvm/print.h>

#include "format.h"

#define WRITE_BYTES 4096

typedef struct {
  cap_sink sink;
  Console_Stream stream;
} console_sink;

static void drain(cap_sink *sink) {
  cap_id console = cap_find("console", Console_ID);
  if (!console) console = cap_find_interface(Console_ID);
  if (console && sink->used) {
    Console_write(console, sink->buffer, sink->used, ((console_sink *)sink)->stream);
  }
  sink->used = 0;
}

static void print(Console_Stream stream, const char *format, va_list arguments) {
  char buffer[WRITE_BYTES];
  console_sink console = {{.buffer = buffer, .capacity = sizeof buffer, .drain = drain}, stream};
  cap_format(&console.sink, format, arguments);
  drain(&console.sink);
}

void cap_printf(const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  print(Console_Stream_OUTPUT, format, arguments);
  va_end(arguments);
}

void cap_eprintf(const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  print(Console_Stream_ERROR, format, arguments);
  va_end(arguments);
}

void cap_die(const char *format, ...) {
  char message[1024];
  va_list arguments;
  va_start(arguments, format);
  cap_vsnprintf(message, sizeof message, format, arguments);
  va_end(arguments);
  const cap_arguments *given = (const cap_arguments *)ARGUMENTS_ADDRESS;
  cap_eprintf("%s: %s\n", given->argc ? given->strings : "error", message);
  cap_exit(1);
}

void cap_check_failed(cap_status status, const char *file, int line) {
  const char *message = cap_last_message();
  cap_die("%s:%d: %s%s%s", file, line, cap_status_name(status), *message ? ": " : "", message);
}

cap_id cap_need(const char *name, uint64_t interface_id) {
  cap_id cap = cap_find(name, interface_id);
  if (cap) return cap;
  if (cap_find(name, 0)) {
    cap_die("the capability \"%s\" does not have interface 0x%016lx; check what it is granted as",
            name, interface_id);
  }
  cap_die("no capability named \"%s\" was granted; add it to the service's caps", name);
}
