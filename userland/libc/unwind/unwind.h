// A tool for the build's host, which gives musl the unwind tables that it is distributed without.
// No debugger can find the caller of a musl function otherwise, as it keeps no frame pointers.
//
// It reads objdump's listing of libc.a, works out what each instruction has done to the stack, and
// writes a copy of the archive in which each object has an .eh_frame. No code is changed.
#ifndef UNWIND_H
#define UNWIND_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define NAME_BYTES 128

// A buffer that grows.
typedef struct {
  uint8_t *data;
  size_t size;
} bytes;

typedef struct {
  uint32_t address;
  bool has_label;
  char text[NAME_BYTES];    // In AT&T syntax, with single spaces.
  char symbol[NAME_BYTES];  // What it is relocated against, if anything.
} instruction;

// One section of code, which for compiled C is one function.
typedef struct {
  char name[NAME_BYTES];
  instruction *code;
  size_t count;
} section;

// main.c

_Noreturn void fail(const char *reason);
void append(bytes *to, const void *from, size_t size);
void append_number(bytes *to, uint64_t value, size_t size);
void align(bytes *buffer, size_t multiple);

// frames.c

// Whether it is the code to which a signal handler returns.
bool is_signal_return(const section *code);

// Appends the section's DW_CFA instructions. Returns false if it cannot follow the stack.
bool describe_frames(const section *code, bytes *program);

// object.c

// Adds an .eh_frame for the sections to an ELF object.
void add_unwind_table(bytes *object, const section *sections, size_t count);

#endif
