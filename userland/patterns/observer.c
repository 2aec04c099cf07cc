// An observer: a client makes an object of its own, and the store calls it back. The first call
// comes while the client is still waiting for its own write.
#include "pattern.h"

static cap_status changed(cap_request *request, Watcher_changed_params params) {
  cap_printf("observer: %s now says \"%s\"\n", (const char *)request->context,
             Watcher_changed_params_get_text(params));
  return CAP_OK;
}

static void forgotten(void *name) {
  cap_printf("observer: the store has let go of the watcher of %s\n", (const char *)name);
}

int main(void) {
  static const Watcher_handlers watcher = {.changed = changed};
  static char name[] = "news";
  cap_id doc;
  CAP_CHECK(Library_open(cap_need("library", Library_ID), name, &doc));
  CAP_CHECK(Doc_watch(doc, cap_move(cap_new(Watcher, &watcher, name, forgotten))));
  CAP_CHECK(Doc_write(doc, "extra, extra"));

  // The store frees the document, and releases the watcher. With no object left, the loop ends.
  CAP_CHECK(cap_release(doc));
  CAP_CHECK(cap_run());
  return 0;
}
