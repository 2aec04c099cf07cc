#include "counter.h"

#include "clock.h"

#define MAX_COUNT (UINT64_MAX - 1)

// As on Linux, a periodic timer stops running when it expires, and the periods that it missed are
// added up when it is next used. So one that nobody reads costs nothing, however short its period.
typedef struct counter {
  node *file;
  uint64_t count;
  bool one_at_a_time;
  bool is_timer;
  enum { STOPPED, RUNNING, LAPSED } state;
  uint64_t deadline, period;
  struct counter *next_running;
} counter;

static counter *running;  // The earliest first.

static node *node_of(counter model) {
  counter *self = malloc(sizeof *self);
  node *file = self ? node_new(FileKind_COUNTER, MAY_READ | MAY_WRITE) : NULL;
  if (!file) {
    free(self);
    return NULL;
  }
  *self = model;
  self->file = file;
  file->counter = self;
  return file;
}

node *counter_new(uint64_t value, bool one_at_a_time) {
  return node_of((counter){.count = smaller(value, MAX_COUNT), .one_at_a_time = one_at_a_time});
}

node *timer_new(void) { return node_of((counter){.is_timer = true}); }

static uint64_t now(void) { return (uint64_t)clock_now(); }

static void start(counter *self, uint64_t delay) {
  self->state = RUNNING;
  self->deadline = now() + smaller(delay, INT64_MAX);
  counter **link = &running;
  while (*link && (*link)->deadline <= self->deadline) link = &(*link)->next_running;
  self->next_running = *link;
  *link = self;
}

void timer_stop(node *file) {
  counter *self = file->counter;
  if (self->state == RUNNING) {
    counter **link = &running;
    while (*link != self) link = &(*link)->next_running;
    *link = self->next_running;
  }
  self->state = STOPPED;
}

static void catch_up(counter *self) {
  if (self->state != LAPSED) return;
  uint64_t late = now() - self->deadline;
  self->count += late / self->period;
  start(self, self->period - late % self->period);
}

uint16_t counter_events(const node *file) {
  const counter *self = file->counter;
  return (self->count ? EVENT_READABLE : 0) |
         (!self->is_timer && self->count < MAX_COUNT ? EVENT_WRITABLE : 0);
}

FileError counter_read(node *file, size_t size, File_read_results_builder results) {
  counter *self = file->counter;
  if (size < sizeof self->count) return FileError_INVALID;
  if (!self->count) return FileError_WOULD_BLOCK;
  catch_up(self);
  uint64_t taken = self->one_at_a_time ? 1 : self->count;
  self->count -= taken;
  memcpy(File_read_results_init_data(results, sizeof taken), &taken, sizeof taken);
  if (!self->is_timer) file->write_serial++;
  return FileError_NONE;
}

FileError counter_write(node *file, cap_data data, uint32_t *written) {
  counter *self = file->counter;
  uint64_t added;
  if (self->is_timer || data.size != sizeof added) return FileError_INVALID;
  memcpy(&added, data.bytes, sizeof added);
  if (added > MAX_COUNT) return FileError_INVALID;
  if (added > MAX_COUNT - self->count) return FileError_WOULD_BLOCK;
  self->count += added;
  *written = sizeof added;
  file->read_serial++;
  return FileError_NONE;
}

FileError timer_set(node *file, File_setTimer_params params,
                    File_setTimer_results_builder results) {
  if (file->kind != FileKind_COUNTER || !file->counter->is_timer) return FileError_INVALID;
  counter *self = file->counter;
  catch_up(self);
  File_setTimer_results_set_delay(results, self->state == RUNNING ? self->deadline - now() : 0);
  File_setTimer_results_set_period(results, self->period);
  if (!File_setTimer_params_get_change(params)) return FileError_NONE;
  timer_stop(file);
  self->count = 0;
  self->period = File_setTimer_params_get_period(params);
  uint64_t delay = File_setTimer_params_get_delay(params);
  if (delay) start(self, delay);
  return FileError_NONE;
}

node *timers_expire_one(void) {
  counter *self = running;
  if (!self || self->deadline > now()) return NULL;
  running = self->next_running;
  self->state = self->period ? LAPSED : STOPPED;
  self->count++;
  self->file->read_serial++;
  return self->file;
}

uint64_t timers_delay(void) {
  return running ? running->deadline - smaller(now(), running->deadline) : CAP_FOREVER;
}
