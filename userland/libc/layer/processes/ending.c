#include "processes/ending.h"

#include "base/lock.h"
#include "files/descriptors.h"
#include "processes/children.h"
#include "processes/futex.h"
#include "processes/vfork.h"

void wind_up(void) {
  lock_process();
  for (const thread *at = process.threads; at; at = at->next) release_robust_mutexes(at);
  if (process.has_locked_files) descriptors_unlock(process.pid);
  vfork_report();
  if (!family.object) return;
  children_wind_up();
  family.self->has_ended = true;
  if (!family.self->parent) family_dismiss(family.self);
}

void end_process(int code) {
  wind_up();
  cap_exit(code);
}

void die_of(int signal) {
  crash_record.fatal_signal = (uint64_t)signal;
  end_process((128 + signal) | (process.has_libc_parent ? signal << SIGNAL_SHIFT : 0));
}
