// The smallest program: it holds a console, and calls it.
#include <capvm/capvm.h>

int main(void) {
  cap_id console = cap_need("console", Console_ID);
  CAP_CHECK(Console_writeLine(console, "Hello from ring 3!"));
  return 0;
}
