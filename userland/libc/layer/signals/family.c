#include "signals/family.h"

#include <stdatomic.h>

#include "base/errors.h"

#define MAX_LETTERS 2048
#define INIT_PID 1
#define BEING_WRITTEN (-1)

typedef struct {
  _Atomic int to;  // A pid, or zero if it is free.
  uint64_t serial;
  signal_info info;
} letter;

typedef struct {
  _Atomic unsigned members_used, letters_used;  // No place beyond these has ever been taken.
  _Atomic uint64_t next_serial;
  member members[MAX_MEMBERS];
  letter letters[MAX_LETTERS];
} table;

struct family family;
static member alone;
static table *shared;

void family_start(void) {
  alone = (member){.pid = process.pid, .group = process.pid, .session = INIT_PID};
  family.self = &alone;
}

static long map_table(cap_id object) {
  uint64_t address = 0;
  uint8_t access = PERMIT_READ | PERMIT_WRITE;
  TRY(errno_of(
      object ? VirtualMemory_mapObject(caps.memory, 0, sizeof(table), access, object, 0, &address)
             : VirtualMemory_map(caps.memory, 0, sizeof(table), access, &address)));
  shared = (table *)address;
  family.object = object;
  return 0;
}

bool family_rejoin(cap_id object) {
  if (map_table(object) < 0) return false;
  member *self = family_find(process.pid);
  if (self) family.self = self;
  if (!self) family_leave();
  return self;
}

void family_leave(void) {
  VirtualMemory_unmap(caps.memory, (uintptr_t)shared, sizeof *shared);
  cap_release(family.object);
  shared = NULL;
  family = (struct family){.self = &alone};
}

// Takes the first free one of `count` places, each of which starts with its owner.
static void *claim(void *places, size_t size, unsigned count, _Atomic unsigned *used) {
  for (unsigned i = 0; i < count; i++) {
    _Atomic int *owner = (_Atomic int *)((char *)places + i * size);
    if (*owner || !atomic_compare_exchange_strong(owner, &(int){0}, BEING_WRITTEN)) continue;
    for (unsigned seen = *used; seen <= i && !atomic_compare_exchange_weak(used, &seen, i + 1);) {
    }
    return (void *)owner;
  }
  return NULL;
}

static long found_family(void) {
  NEED(caps.memory, "VirtualMemory");
  cap_id object = 0;
  if (caps.frames) TRY(errno_of(FrameAllocator_allocate(caps.frames, sizeof(table), &object)));
  long result = map_table(object);
  if (result < 0 && object) cap_release(object);
  TRY(result);
  shared->members_used = 1;
  family.self = memcpy(shared->members, &alone, sizeof alone);
  family.self->reads_mail = object;
  return 0;
}

long family_admit(member **result) {
  if (!shared) TRY(found_family());
  member *child = claim(shared->members, sizeof *child, MAX_MEMBERS, &shared->members_used);
  if (!child) return refuse(EAGAIN, "a program can have 4,096 processes");
  *child = (member){.pid = BEING_WRITTEN,
                    .parent = process.pid,
                    .group = family.self->group,
                    .session = family.self->session,
                    .niceness = family.self->niceness,
                    .has_shared_memory = family.self->has_shared_memory,
                    .reads_mail = family.object};
  *result = child;
  return 0;
}

static letter *letters_end(void) {
  unsigned used = shared->letters_used;
  return shared->letters + MIN(used, MAX_LETTERS);
}

void family_dismiss(member *gone) {
  if (!shared) return;
  int pid = atomic_exchange(&gone->pid, 0);
  for (letter *at = shared->letters, *end = letters_end(); pid > 0 && at < end; at++) {
    if (at->to == pid) at->to = 0;
  }
}

member *family_next(member *previous) {
  if (!shared) return previous ? NULL : &alone;
  unsigned used = shared->members_used;
  member *at = previous ? previous + 1 : shared->members;
  for (; at < shared->members + MIN(used, MAX_MEMBERS); at++) {
    if (at->pid > 0) return at;
  }
  return NULL;
}

member *family_find(int pid) {
  FOR_EACH_MEMBER(at) {
    if (at->pid == pid) return at;
  }
  return NULL;
}

void family_ring(member *to) {
  to->doorbell++;
  ProcessControl_unpark(caps.control, (uintptr_t)&to->doorbell, UINT32_MAX, NULL);
}

// A standard signal that is already on its way would only merge with this one.
static bool is_on_its_way(int pid, const signal_info *info) {
  for (letter *at = shared->letters, *end = letters_end(); at < end; at++) {
    if (at->to == pid && at->info.signal == info->signal) return true;
  }
  return false;
}

long family_send(member *to, const signal_info *info) {
  bool merges = info->signal < FIRST_QUEUED_SIGNAL && default_action_of(info->signal) == TERMINATE;
  if (merges && is_on_its_way(to->pid, info)) return 0;
  letter *sent = claim(shared->letters, sizeof *sent, MAX_LETTERS, &shared->letters_used);
  if (!sent) return -EAGAIN;
  sent->serial = shared->next_serial++;
  sent->info = *info;
  sent->to = to->pid;
  family_ring(to);
  return 0;
}

bool family_receive(signal_info *result) {
  letter *oldest = NULL;
  for (letter *at = shared->letters, *end = letters_end(); at < end; at++) {
    if (at->to == process.pid && (!oldest || at->serial < oldest->serial)) oldest = at;
  }
  if (!oldest) return false;
  *result = oldest->info;
  oldest->to = 0;
  return true;
}
