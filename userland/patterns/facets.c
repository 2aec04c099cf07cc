// Facets: one piece of state behind two objects, each with a part of the authority over it.
// Whoever passes the turnstile cannot read the count, and whoever reads it cannot change it.
#include "pattern.h"

typedef struct {
  uint64_t count;
  int facets;
} tally;

static cap_status pass(cap_request *request) {
  ((tally *)request->context)->count++;
  return CAP_OK;
}

static cap_status read_count(cap_request *request, Display_read_results_builder results) {
  Display_read_results_set_count(results, ((tally *)request->context)->count);
  return CAP_OK;
}

static void drop_facet(void *context) {
  if (--((tally *)context)->facets == 0) free(context);
}

static cap_status create(cap_request *request, Turnstiles_create_results_builder results) {
  (void)request;
  static const Turnstile_handlers turnstile = {.pass = pass};
  static const Display_handlers display = {.read = read_count};
  tally *shared = allocate(sizeof *shared);
  shared->facets = 2;
  Turnstiles_create_results_set_turnstile(
      results, cap_move(cap_new(Turnstile, &turnstile, shared, drop_facet)));
  Turnstiles_create_results_set_display(results,
                                        cap_move(cap_new(Display, &display, shared, drop_facet)));
  return CAP_OK;
}

static void server(cap_id requests) {
  static const Turnstiles_handlers handlers = {.create = create};
  CAP_CHECK(cap_export(requests, Turnstiles_service(&handlers, NULL)));
}

static void client(void) {
  cap_id turnstile, display;
  uint64_t count;
  CAP_CHECK(Turnstiles_create(cap_need("server", Turnstiles_ID), &turnstile, &display));
  CAP_CHECK(Turnstile_pass(turnstile));
  CAP_CHECK(Turnstile_pass(turnstile));
  CAP_CHECK(Display_read(display, &count));
  cap_printf("facets: the display shows %lu\n", count);
  cap_printf("facets: passing through the display: %s\n", cap_status_name(Turnstile_pass(display)));
}

int main(void) { return play(server, client); }
