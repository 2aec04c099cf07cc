// What Linux keeps across `execve`. It travels as a last variable in the environment, which the new
// program never sees: a version, then numbers in hex and counted strings, each ended by a space.
#ifndef LAYER_HANDOVER_H
#define LAYER_HANDOVER_H

#include "files/description.h"

#define HANDOVER_NAME "CAPVM_LIBC="
#define HANDOVER_BYTES (256 * 1024)

// A program that release 0.1 built writes version 1, and is sent that.
#define HANDOVER_VERSION 2

// Whether a description lasts into a program that reads this version.
bool is_handed_over(const description *open, int version);

// `program` is the File that the loader is to load, or zero. Gives E2BIG if there is too much.
long handover_write(char to[HANDOVER_BYTES], int version, const char *executable, cap_id program);

// Returns false if a later release wrote it.
bool handover_read(const char *text, cap_id *program);

#endif
