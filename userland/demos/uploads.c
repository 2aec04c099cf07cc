// Takes files in pieces. Unless its argument is "cured", one order of calls crashes it.
#include <capvm/capvm.h>

#include "uploads.capnp.h"

#define CLIENTS 4
#define MAX_BYTES 4096

typedef struct {
  bool started;
  uint8_t *bytes;
  uint32_t size, received;
} upload;

static upload uploads[CLIENTS];
static bool cured;

static upload *upload_of(const cap_request *request) { return &uploads[request->badge % CLIENTS]; }

static cap_status start(cap_request *request, Uploads_start_params params) {
  upload *file = upload_of(request);
  uint32_t size = Uploads_start_params_get_size(params);
  if (file->started) return cap_raise(request, CAP_FAILED, "an upload is under way");
  if (size == 0 || size > MAX_BYTES) return cap_raise(request, CAP_FAILED, "the size is wrong");
  uint8_t *bytes = calloc(size, 1);
  if (!bytes) return cap_raise(request, CAP_OVERLOADED, "there is no room");
  *file = (upload){.started = true, .bytes = bytes, .size = size};
  return CAP_OK;
}

static cap_status send(cap_request *request, Uploads_send_params params) {
  upload *file = upload_of(request);
  cap_data piece = Uploads_send_params_get_bytes(params);
  if (!file->started) return cap_raise(request, CAP_FAILED, "no upload is under way");
  if (piece.size > file->size - file->received) return cap_raise(request, CAP_FAILED, "too much");
  memcpy(file->bytes + file->received, piece.bytes, piece.size);
  file->received += (uint32_t)piece.size;
  return CAP_OK;
}

static cap_status finish(cap_request *request, Uploads_finish_results_builder results) {
  upload *file = upload_of(request);
  if (!file->started) return cap_raise(request, CAP_FAILED, "no upload is under way");
  uint32_t checksum = 0;
  for (uint32_t i = 0; i < file->size; i++) checksum += file->bytes[i];
  Uploads_finish_results_set_checksum(results, checksum);
  free(file->bytes);
  *file = (upload){0};
  return CAP_OK;
}

static cap_status drop(cap_request *request) {
  upload *file = upload_of(request);
  free(file->bytes);
  file->bytes = NULL;
  if (cured) file->started = false;  // The bug is to leave this out.
  return CAP_OK;
}

int main(int argc, char **argv) {
  cured = argc > 1 && strcmp(argv[1], "cured") == 0;
  Uploads_handlers handlers = {.start = start, .send = send, .finish = finish, .drop = drop};
  CAP_CHECK(Uploads_serve(cap_need("requests", Endpoint_ID), &handlers, NULL));
  return 0;
}
