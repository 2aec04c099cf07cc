// The end of the process.
#ifndef LAYER_ENDING_H
#define LAYER_ENDING_H

// Gives up all that other processes may be waiting for. The lock stays taken, as nothing follows.
void wind_up(void);

_Noreturn void end_process(int code);
_Noreturn void die_of(int signal);

#endif
