// Formatted output. There is no buffering: each call is one write, if it is under 4 KiB.
//
// The formats are those of `printf` without floating point: d i u o x X c s p %, the flags - + 0 #
// and space, width, precision, and the sizes hh h l ll j z t.
#ifndef CAPVM_PRINT_H
#define CAPVM_PRINT_H

#include <capvm/language.h>
#include <stdarg.h>
#include <stddef.h>

CAP_BEGIN_DECLS

// These write to the Console named "console", or else to the first one granted. With none, they do
// nothing.
void cap_printf(const char *format, ...) __attribute__((format(printf, 1, 2)));
void cap_eprintf(const char *format, ...) __attribute__((format(printf, 1, 2)));

// Writes the program's name, the message and a newline to the error stream, and exits with 1.
CAP_NORETURN void cap_die(const char *format, ...) __attribute__((format(printf, 1, 2)));

// As `snprintf`.
size_t cap_snprintf(char *buffer, size_t size, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
size_t cap_vsnprintf(char *buffer, size_t size, const char *format, va_list arguments)
    __attribute__((format(printf, 3, 0)));

CAP_END_DECLS

#endif
