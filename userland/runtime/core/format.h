// The formatter behind <capvm/print.h>.
#ifndef CAPVM_FORMAT_H
#define CAPVM_FORMAT_H

#include <stdarg.h>
#include <stddef.h>

typedef struct cap_sink {
  char *buffer;
  size_t capacity;
  size_t used;
  size_t total;
  void (*drain)(struct cap_sink *sink);  // Empties a full buffer. If null, the rest is dropped.
} cap_sink;

void cap_format(cap_sink *sink, const char *format, va_list arguments);

#endif
