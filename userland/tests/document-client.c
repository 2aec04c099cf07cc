// A client of the document store in userland/patterns. Its argument names what it tries.
#include <capvm/capvm.h>

#include "patterns.capnp.h"

static cap_id library;

static cap_id open_doc(const char *name) {
  cap_id doc;
  CAP_CHECK(Library_open(library, name, &doc));
  return doc;
}

static void show(cap_id doc) {
  char text[128];
  CAP_CHECK(Doc_read(doc, text, sizeof text));
  cap_printf("reads \"%s\"\n", text);
}

static void give_up(void) {
  CAP_CALL(call, 256, 256);
  cap_queue queue = {0};
  Library_hang_begin(&call, library);
  cap_submit(&call);
  cap_watch(&call.operation, &queue, NULL);
  if (!cap_wait_any(&queue, 5000000)) cap_printf("timed out\n");
}

// The watcher is a bare endpoint that nobody serves.
static void watch_and_never_answer(cap_id doc) {
  cap_id manager = cap_need("manager", CapabilityManager_ID), endpoint, watcher;
  CAP_CHECK(CapabilityManager_createEndpoint(manager, Watcher_ID, &endpoint));
  CAP_CHECK(Endpoint_mint(endpoint, 0, &watcher));
  CAP_CHECK(Doc_watch(doc, cap_move(watcher)));
  CAP_CHECK(Doc_write(doc, "again"));
}

int main(int argc, char **argv) {
  const char *path = argc > 1 ? argv[1] : "";
  library = cap_need("library", Library_ID);
  cap_id doc = open_doc("a"), view;
  CAP_CHECK(Doc_write(doc, "hello"));
  CAP_CHECK(Doc_readOnly(doc, &view));

  if (strcmp(path, "readonly") == 0) {
    cap_printf("%s\n", cap_status_name(Doc_write(view, "changed")));
  } else if (strcmp(path, "copy") == 0) {
    doc = open_doc("b");
    CAP_CHECK(Doc_copyFrom(doc, cap_copy(view)));
  } else if (strcmp(path, "deadline") == 0) {
    give_up();
  } else if (strcmp(path, "reopen") == 0) {
    CAP_CHECK(cap_release(doc));
    show(doc = open_doc("a"));
    CAP_CHECK(cap_release(doc));
    CAP_CHECK(cap_release(view));
    doc = open_doc("a");
  } else if (strcmp(path, "watch") == 0) {
    watch_and_never_answer(doc);
  } else if (strcmp(path, "wrongtype") == 0) {
    cap_printf("%s\n", cap_status_name(Doc_watch(doc, cap_copy(cap_need("timer", Timer_ID)))));
  } else if (strcmp(path, "hold") == 0) {
    CAP_CHECK(cap_release(open_doc("dropped")));
    CAP_CHECK(Doc_watch(doc, cap_move(cap_new(Watcher, &(Watcher_handlers){0}, NULL, NULL))));
    __builtin_trap();
  }
  show(doc);
  return 0;
}
