// A service around a library that knows nothing of capvm: the host's libz.a, as it is.
#include <capvm/capvm.h>
#include <stdio.h>
#include <zlib.h>

#include "compressor.capnp.h"

#define MAX_INPUT_BYTES (32 * 1024)
#define MAX_STREAMS 16

typedef struct {
  bool open;
  uint64_t badge;
  z_stream zlib;
} stream;

static stream streams[MAX_STREAMS];

static stream *stream_for(uint64_t badge) {
  stream *unused = NULL;
  for (stream *at = streams; at < streams + MAX_STREAMS; at++) {
    if (at->open && at->badge == badge) return at;
    if (!at->open) unused = at;
  }
  if (!unused || deflateInit(&unused->zlib, Z_DEFAULT_COMPRESSION) != Z_OK) return NULL;
  unused->open = true;
  unused->badge = badge;
  return unused;
}

static cap_status on_compress(cap_request *request, Compressor_compress_params params,
                              Compressor_compress_results_builder results) {
  cap_data input = Compressor_compress_params_get_data(params);
  bool last = Compressor_compress_params_get_last(params);
  if (input.size > MAX_INPUT_BYTES) return cap_raise(request, CAP_INVALID_ARGUMENT, "over 32 KiB");
  stream *current = stream_for(request->badge);
  if (!current) return cap_raise(request, CAP_OVERLOADED, "no room for another stream");

  // Each call flushes, so its output is never much longer than its input.
  static Bytef output[MAX_INPUT_BYTES + 1024];
  z_stream *zlib = &current->zlib;
  zlib->next_in = (Bytef *)input.bytes;
  zlib->avail_in = (uInt)input.size;
  zlib->next_out = output;
  zlib->avail_out = sizeof output;
  deflate(zlib, last ? Z_FINISH : Z_SYNC_FLUSH);
  Compressor_compress_results_set_data(results, output, sizeof output - zlib->avail_out);
  if (last) {
    fprintf(stderr, "zlib: %lu bytes became %lu\n", zlib->total_in, zlib->total_out);
    deflateEnd(zlib);
    current->open = false;
  }
  return CAP_OK;
}

int main(void) {
  cap_id requests = cap_need("requests", Endpoint_ID);
  CAP_CHECK(Compressor_serve(requests, &(Compressor_handlers){.compress = on_compress}, NULL));
  return 0;
}
