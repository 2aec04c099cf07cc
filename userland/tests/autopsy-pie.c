// The same program, as a static PIE.
#include "autopsy.c"
