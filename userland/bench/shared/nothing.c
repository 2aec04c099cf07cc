// What the spawn benchmark spawns.
#include "payload.h"

int main(void) { return NOTHING_EXIT_CODE; }
