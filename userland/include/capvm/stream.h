// Sends the calls of a `-> stream` method without waiting for each, and never more than a window of
// them at once. So a fast sender is held back by a slow server, and cannot fill its queue.
//
//   CAP_STREAM(upload, 4, 4096);
//   for (...) CAP_CHECK(Sink_write_stream(&upload, sink, chunk, size));
//   CAP_CHECK(cap_stream_finish(&upload));
#ifndef CAPVM_STREAM_H
#define CAPVM_STREAM_H

#include <capvm/call.h>

CAP_BEGIN_DECLS

// All is private. It cannot be moved or copied.
typedef struct {
  cap_call *calls;
  size_t window;
  size_t newest;      // The call after it is the oldest.
  cap_status status;  // The first failure, and its message.
  char message[160];
} cap_stream;

// Declares a stream on the stack. At most `window` calls, which is at least 1, are unanswered at
// once, and the parameters of each may take `params_bytes`. It is finished when it goes out of
// scope.
#define CAP_STREAM(name, window, params_bytes)                                           \
  __extension__ cap_call name##_calls[window];                                           \
  __extension__ cap_word                                                                 \
      name##_buffers[(window) * (CAP_BUFFER_WORDS(params_bytes) + CAP_BUFFER_WORDS(0))]; \
  cap_stream name __attribute__((cleanup(cap_stream_finish)));                           \
  cap_stream_init(&name, name##_calls, window, name##_buffers, sizeof name##_buffers)

// Sets up a stream over `window` calls, which share a buffer that is aligned to 8. Each needs
// MIN_RESULT_BYTES of it beyond its parameters.
void cap_stream_init(cap_stream *stream, cap_call *calls, size_t window, void *buffer, size_t size);

// Waits for room in the window, and returns a call for a generated `_begin`.
cap_call *cap_stream_next(cap_stream *stream);

// Submits that call, unless an earlier one is known to have failed. Returns the first failure.
cap_status cap_stream_send(cap_stream *stream);

// Waits for every answer, and returns the first failure.
cap_status cap_stream_finish(cap_stream *stream);

CAP_END_DECLS

#endif
