// The table of file descriptors.
#ifndef LAYER_DESCRIPTORS_H
#define LAYER_DESCRIPTORS_H

#include "base/process.h"
#include "files/description.h"

typedef struct {
  description *open;  // Null if the number is free.
  bool closes_on_exec;
} descriptor;

extern descriptor descriptors[MAX_DESCRIPTORS];
extern int descriptors_end;  // No higher number has been in use.

// The kind of descriptor 1, for the crash record.
extern uint8_t output_kind;

// Gives a new reference. The first also accepts a descriptor that was opened with O_PATH.
long descriptor_get_any(int fd, description **result);
long descriptor_get(int fd, description **result);

// Gives the description the lowest free number. It takes over the reference, which may be null for
// want of memory, even if it fails. Of the flags, only O_CLOEXEC counts.
long descriptor_add(description *added, int flags);

bool descriptors_are_full(void);

// Adds two, and gives the program their numbers.
long descriptor_add_pair(description *first, description *second, int flags, int *numbers);

// Takes over the reference, which may be null, and closes what had the number.
void descriptor_set(int fd, description *placed, bool closes_on_exec);

long descriptor_duplicate(int fd, long lowest, int flags);

// Before a fork, notes that another process will have every File.
void descriptors_share(void);

// After it, drops the references of syscalls that other threads were making.
void descriptors_forget_borrowers(void);

// Ends the `fcntl` locks of a process on all the files that this one has open.
void descriptors_unlock(int pid);

long sys_close(int fd);
long sys_close_range(unsigned first, unsigned last, unsigned flags);
long sys_dup2(int from, int to);
long sys_dup3(int from, int to, int flags);

#endif
