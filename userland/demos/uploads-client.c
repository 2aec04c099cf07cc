// Uploads a short file, with its calls in the right order.
#include <capvm/capvm.h>

#include "uploads.capnp.h"

int main(int argc, char **argv) {
  (void)argc;
  cap_id uploads = cap_need("uploads", Uploads_ID);
  uint32_t checksum;
  CAP_CHECK(Uploads_start(uploads, 5));
  CAP_CHECK(Uploads_send(uploads, "hello", 5));
  CAP_CHECK(Uploads_finish(uploads, &checksum));
  cap_printf("%s uploads a file with checksum %u\n", argv[0], checksum);
  return 0;
}
