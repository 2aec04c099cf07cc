// The same program, unoptimized and position-independent.
#include "debug-subject.c"
