#include "locks.h"

// The locks of one owner never overlap.
typedef struct lock {
  const handle *file;
  uint32_t owner;
  File_Lock kind;
  uint64_t start, end;
  struct lock *next;
} lock;

static uint32_t lock_count;

static bool same_owner(const lock *a, const lock *b) {
  return a->owner == b->owner && (a->owner || a->file == b->file);
}

static bool overlap(const lock *a, const lock *b) { return a->start < b->end && b->start < a->end; }

static const lock *obstacle(const lock *held, const lock *wanted) {
  for (; held && wanted->kind != File_Lock_NONE; held = held->next) {
    bool exclusive = held->kind == File_Lock_EXCLUSIVE || wanted->kind == File_Lock_EXCLUSIVE;
    if (exclusive && overlap(held, wanted) && !same_owner(held, wanted)) return held;
  }
  return NULL;
}

static bool insert(lock **list, lock value) {
  lock *fresh = lock_count < MAX_LOCKS ? malloc(sizeof *fresh) : NULL;
  if (!fresh) return false;
  lock_count++;
  *fresh = value;
  fresh->next = *list;
  *list = fresh;
  return true;
}

static void discard(lock **link) {
  lock *gone = *link;
  *link = gone->next;
  free(gone);
  lock_count--;
}

// Takes the range out of its owner's locks. Only a split can fail, and it is the only change then.
static bool clear(lock **link, const lock *range) {
  while (*link) {
    lock *held = *link;
    if (same_owner(held, range) && overlap(held, range)) {
      if (held->start < range->start) {
        lock tail = *held;
        tail.start = range->end;
        if (tail.start < tail.end && !insert(&held->next, tail)) return false;
        held->end = range->start;
      } else if (held->end > range->end) {
        held->start = range->end;
      } else {
        discard(link);
        continue;
      }
    }
    link = &held->next;
  }
  return true;
}

// Widens a lock over those like it that it touches, so that they become one.
static void absorb_neighbours(const lock *held, lock *wanted) {
  for (; held; held = held->next) {
    if (!same_owner(held, wanted) || held->file != wanted->file || held->kind != wanted->kind ||
        held->end < wanted->start || wanted->end < held->start) {
      continue;
    }
    if (held->start < wanted->start) wanted->start = held->start;
    if (held->end > wanted->end) wanted->end = held->end;
  }
}

// A client that waits for a lock watches the serial.
static void tell_waiters(node *file) {
  file->read_serial++;
  file->write_serial++;
}

FileError locks_set(handle *file, File_lock_params params, File_lock_results_builder results) {
  lock wanted = {.file = file,
                 .owner = File_lock_params_get_owner(params),
                 .kind = File_lock_params_get_kind(params),
                 .start = File_lock_params_get_start(params),
                 .end = File_lock_params_get_end(params)};
  if (wanted.kind > File_Lock_NONE || wanted.start >= wanted.end) return FileError_INVALID;
  lock **list = &file->file->locks;
  const lock *other = obstacle(*list, &wanted);
  if (other) {
    File_lock_results_set_holder(results, other->owner);
    File_lock_results_set_kind(results, other->kind);
    File_lock_results_set_start(results, other->start);
    File_lock_results_set_end(results, other->end);
    return FileError_WOULD_BLOCK;
  }
  if (File_lock_params_get_onlyTest(params)) return FileError_NONE;
  if (*list) tell_waiters(file->file);
  if (wanted.kind == File_Lock_NONE) {
    return clear(list, &wanted) ? FileError_NONE : FileError_NO_SPACE;
  }
  absorb_neighbours(*list, &wanted);
  if (!insert(list, wanted)) return FileError_NO_SPACE;
  if (clear(&(*list)->next, &wanted)) return FileError_NONE;
  discard(list);
  return FileError_NO_SPACE;
}

void locks_release(handle *file) {
  for (lock **link = &file->file->locks; *link;) {
    if ((*link)->file == file) {
      discard(link);
      tell_waiters(file->file);
    } else {
      link = &(*link)->next;
    }
  }
}
