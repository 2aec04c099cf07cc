// The time of the request in hand. Without a Timer it is always zero.
#ifndef CLOCK_H
#define CLOCK_H

#include <stdint.h>

int64_t clock_now(void);

// Makes the next `clock_now` ask the kernel again.
void clock_forget(void);

#endif
