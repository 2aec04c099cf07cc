// The same program, with no .eh_frame of its own.
#include "debug-subject.c"
