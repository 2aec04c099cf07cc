// A document store. Each Doc is an object, and a document lasts until the last of them is dropped.
#include "pattern.h"

typedef struct doc {
  struct doc *next, **link;
  char name[32], text[128];
  cap_id watcher;
  int handles;
} doc;

static doc *docs;
static const Doc_handlers writable, read_only;

static void drop(void *context) {
  doc *d = context;
  if (--d->handles) return;
  if ((*d->link = d->next)) d->next->link = d->link;
  if (d->watcher) cap_release(d->watcher);
  free(d);
}

static cap_transfer handle(doc *d, const Doc_handlers *handlers) {
  d->handles++;
  return cap_move(cap_new(Doc, handlers, d, drop));
}

static cap_status open_doc(cap_request *r, Library_open_params p,
                           Library_open_results_builder out) {
  doc **at = r->context;
  while (*at && strcmp((*at)->name, Library_open_params_get_name(p))) at = &(*at)->next;
  if (!*at) (*at = allocate(sizeof(doc)))->link = at;
  cap_snprintf((*at)->name, sizeof docs->name, "%s", Library_open_params_get_name(p));
  Library_open_results_set_doc(out, handle(*at, &writable));
  return CAP_OK;
}

static cap_status hang(cap_request *r) {
  cap_defer(r);
  return CAP_OK;
}

static cap_status read_doc(cap_request *r, Doc_read_results_builder out) {
  Doc_read_results_set_text(out, ((doc *)r->context)->text);
  return CAP_OK;
}

static cap_status write_doc(cap_request *r, Doc_write_params p) {
  doc *d = r->context;
  cap_snprintf(d->text, sizeof d->text, "%s", Doc_write_params_get_text(p));
  if (d->watcher) CAP_WITHIN(1000000000, Watcher_changed(d->watcher, d->text));
  return CAP_OK;
}

static cap_status attenuate(cap_request *r, Doc_readOnly_results_builder out) {
  Doc_readOnly_results_set_doc(out, handle(r->context, &read_only));
  return CAP_OK;
}

static cap_status watch(cap_request *r, Doc_watch_params p) {
  doc *d = r->context;
  if (d->watcher) cap_release(d->watcher);
  d->watcher = Doc_watch_params_take_watcher(p);
  return CAP_OK;
}

static cap_status copy(cap_request *r, Doc_copyFrom_params p) {
  return Doc_read(Doc_copyFrom_params_get_other(p), ((doc *)r->context)->text, sizeof docs->text);
}

static const Doc_handlers writable = {read_doc, write_doc, attenuate, watch, copy};
static const Doc_handlers read_only = {.read = read_doc, .readOnly = attenuate};

int main(void) {
  static const Library_handlers library = {open_doc, hang};
  CAP_CHECK(Library_serve(cap_need("requests", Endpoint_ID), &library, &docs));
  return 0;
}
