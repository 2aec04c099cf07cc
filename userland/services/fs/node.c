#include "node.h"

#include "clock.h"
#include "content.h"

#define DAY_NANOSECONDS (24 * 3600 * 1000000000L)

static uint32_t count;

node *node_new(FileKind kind, uint16_t mode) {
  static uint64_t last_id;
  node *fresh = count < MAX_NODES ? calloc(1, sizeof *fresh) : NULL;
  if (!fresh) return NULL;
  if (kind == FileKind_REGULAR && !(fresh->content = content_new())) {
    free(fresh);
    return NULL;
  }
  count++;
  fresh->id = ++last_id;
  fresh->kind = kind;
  fresh->mode = mode & 07777;
  fresh->references = 1;
  fresh->accessed = fresh->modified = fresh->changed = clock_now();
  return fresh;
}

node *node_hold(node *held) {
  held->references++;
  return held;
}

void node_drop(node *dropped) {
  if (--dropped->references) return;
  if (dropped->kind == FileKind_REGULAR) content_free(dropped->content);
  if (dropped->kind == FileKind_LINK) free(dropped->target);
  if (dropped->kind == FileKind_COUNTER) free(dropped->counter);
  free(dropped);
  count--;
}

uint32_t node_count(void) { return count; }

// This is Linux's default rule, `relatime`.
void node_was_read(node *file) {
  if (file->accessed <= file->modified || file->accessed <= file->changed ||
      file->accessed <= clock_now() - DAY_NANOSECONDS) {
    file->accessed = clock_now();
  }
}

void node_was_written(node *file) { file->modified = file->changed = clock_now(); }

void node_status_changed(node *file) { file->changed = clock_now(); }
