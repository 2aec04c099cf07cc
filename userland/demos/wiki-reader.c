// Prints the page that it was given.
#include <capvm/capvm.h>

#include "wiki.capnp.h"

int main(int argc, char **argv) {
  (void)argc;
  CAP_CALL(call, 256, 1024);
  WikiPage_read_begin(&call, cap_need("home", WikiPage_ID));
  WikiPage_read_results page;
  CAP_CHECK(WikiPage_read_await(&call, &page));
  cap_printf("%s reads \"%s\"\n", argv[0], WikiPage_read_results_get_text(page));
  return 0;
}
