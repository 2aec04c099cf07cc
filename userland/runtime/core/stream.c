#include <capvm/print.h>
#include <capvm/stream.h>

void cap_stream_init(cap_stream *stream, cap_call *calls, size_t window, void *buffer,
                     size_t size) {
  size_t share = window ? size / window / 8 * 8 : 0;
  if (share <= MIN_RESULT_BYTES) cap_die("a stream needs a window of at least 1, and room for it");
  *stream = (cap_stream){.calls = calls, .window = window};
  for (size_t i = 0; i < window; i++) {
    char *results = (char *)buffer + i * share;
    cap_call_init(&calls[i], results + MIN_RESULT_BYTES, share - MIN_RESULT_BYTES, results,
                  MIN_RESULT_BYTES);
  }
}

// Waits for a call if it was sent, and keeps the first failure.
static void collect(cap_stream *stream, cap_call *call) {
  cap_status status = call->phase == CAP_CALL_SUBMITTED ? cap_await(call) : CAP_OK;
  if (status != CAP_OK && stream->status == CAP_OK) {
    stream->status = status;
    cap_snprintf(stream->message, sizeof stream->message, "%s", cap_last_message());
  }
  cap_finish(call);
}

static cap_status first_failure(const cap_stream *stream) {
  return stream->status == CAP_OK ? CAP_OK : cap_failure(stream->status, stream->message);
}

cap_call *cap_stream_next(cap_stream *stream) {
  stream->newest = (stream->newest + 1) % stream->window;
  collect(stream, &stream->calls[stream->newest]);
  return &stream->calls[stream->newest];
}

cap_status cap_stream_send(cap_stream *stream) {
  cap_call *call = &stream->calls[stream->newest];
  if (stream->status != CAP_OK) return first_failure(stream);
  cap_submit(call);
  // Parameters that did not fit end the stream now, or later calls would arrive after a gap.
  return call->builder.overflowed ? cap_stream_finish(stream) : CAP_OK;
}

cap_status cap_stream_finish(cap_stream *stream) {
  for (size_t i = 0; i < stream->window; i++) cap_stream_next(stream);
  return first_failure(stream);
}
