// Serves a tree of pages. A facet's badge is twice its page's number, plus one if it may edit.
// Unless its argument is "cured", a read-only facet leads to one that can edit.
#include <capvm/capvm.h>

#include "wiki.capnp.h"

#define MAY_EDIT 1
#define PAGES 3

static struct {
  const char *title;
  uint64_t parent;
  char text[32];
} pages[PAGES] = {{"Home", 0, "Welcome"}, {"Menu", 0, "Soup"}, {"Hours", 0, "Nine to five"}};

static cap_id endpoint;
static bool cured;

static bool is_child(uint64_t page, const cap_request *request) {
  return page != 0 && pages[page].parent == request->badge / 2;
}

static cap_status read_page(cap_request *request, WikiPage_read_results_builder results) {
  uint32_t count = 0;
  for (uint64_t i = 0; i < PAGES; i++) count += is_child(i, request);
  Text_list_builder children = WikiPage_read_results_init_children(results, count);
  for (uint32_t i = 0, next = 0; i < PAGES; i++) {
    if (is_child(i, request)) Text_list_set(children, next++, pages[i].title);
  }
  WikiPage_read_results_set_text(results, pages[request->badge / 2].text);
  return CAP_OK;
}

static cap_status edit(cap_request *request, WikiPage_edit_params params) {
  if (!(request->badge & MAY_EDIT)) return cap_raise(request, CAP_FAILED, "this is read-only");
  cap_snprintf(pages[request->badge / 2].text, sizeof pages[0].text, "%s",
               WikiPage_edit_params_get_text(params));
  return CAP_OK;
}

static cap_status child(cap_request *request, WikiPage_child_params params,
                        WikiPage_child_results_builder results) {
  for (uint64_t i = 0; i < PAGES; i++) {
    if (is_child(i, request) && !strcmp(pages[i].title, WikiPage_child_params_get_title(params))) {
      cap_id page;
      cap_status status = Endpoint_mint(endpoint, 2 * i + (request->badge & MAY_EDIT), &page);
      if (status == CAP_OK) WikiPage_child_results_set_page(results, cap_move(page));
      return status;
    }
  }
  return cap_raise(request, CAP_FAILED, "there is no such page");
}

static cap_status parent(cap_request *request, WikiPage_parent_results_builder results) {
  if (request->badge / 2 == 0) return cap_raise(request, CAP_FAILED, "this is the top page");
  // The bug: going up forgets that the caller may only read.
  uint64_t rights = cured ? request->badge & MAY_EDIT : MAY_EDIT;
  cap_id page;
  cap_status status = Endpoint_mint(endpoint, 2 * pages[request->badge / 2].parent + rights, &page);
  if (status == CAP_OK) WikiPage_parent_results_set_page(results, cap_move(page));
  return status;
}

int main(int argc, char **argv) {
  cured = argc > 1 && strcmp(argv[1], "cured") == 0;
  endpoint = cap_need("pages", Endpoint_ID);
  WikiPage_handlers handlers = {.read = read_page, .edit = edit, .child = child, .parent = parent};
  CAP_CHECK(WikiPage_serve(endpoint, &handlers, NULL));
  return 0;
}
