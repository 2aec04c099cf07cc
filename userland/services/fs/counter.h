// Counters and timers: Linux's eventfd and timerfd. Each has one File, and ends with it.
#ifndef COUNTER_H
#define COUNTER_H

#include "node.h"

// Both give null if there is no room.
node *counter_new(uint64_t value, bool one_at_a_time);
node *timer_new(void);
void timer_stop(node *file);

uint16_t counter_events(const node *file);
FileError counter_read(node *file, size_t size, File_read_results_builder results);
FileError counter_write(node *file, cap_data data, uint32_t *written);
FileError timer_set(node *file, File_setTimer_params params, File_setTimer_results_builder results);

// Makes one timer whose time has come readable, and returns it. Null if there is none.
node *timers_expire_one(void);

// How long it is until the next will, or CAP_FOREVER.
uint64_t timers_delay(void);

#endif
