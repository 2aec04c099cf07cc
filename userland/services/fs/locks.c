// Advisory locks on ranges of bytes. The locks of one owner never overlap.
#include "fs.h"

struct lock {
  const handle *file;
  uint32_t owner;
  File_Lock kind;
  uint64_t start, end;
  lock *next;
};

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

FileError locks_set(handle *file, File_lock_params params, File_lock_results_builder results) {
  lock wanted = {.file = file,
                 .owner = File_lock_params_get_owner(params),
                 .kind = File_lock_params_get_kind(params),
                 .start = File_lock_params_get_start(params),
                 .end = File_lock_params_get_end(params)};
  if (wanted.kind > File_Lock_NONE || wanted.start >= wanted.end) return FileError_INVALID;
  lock **list = &file->node->locks;
  const lock *other = obstacle(*list, &wanted);
  if (other) {
    File_lock_results_set_holder(results, other->owner);
    File_lock_results_set_kind(results, other->kind);
    File_lock_results_set_start(results, other->start);
    File_lock_results_set_end(results, other->end);
    return FileError_WOULD_BLOCK;
  }
  if (File_lock_params_get_onlyTest(params)) return FileError_NONE;
  if (wanted.kind == File_Lock_NONE) {
    return clear(list, &wanted) ? FileError_NONE : FileError_NO_SPACE;
  }
  if (!insert(list, wanted)) return FileError_NO_SPACE;
  if (clear(&(*list)->next, &wanted)) return FileError_NONE;
  discard(list);
  return FileError_NO_SPACE;
}

void locks_release(handle *file) {
  for (lock **link = &file->node->locks; *link;) {
    if ((*link)->file == file) {
      discard(link);
    } else {
      link = &(*link)->next;
    }
  }
}
