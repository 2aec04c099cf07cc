#include <capvm/status.h>

#include "internal.h"

const char *cap_status_name(cap_status status) {
  if (status == CAP_OK) return "ok";
  if (status == CAP_MALFORMED_REPLY) return "malformedReply";
  if (status > UINT16_MAX || status < -UINT16_MAX) return "unknown";
  return status < 0 ? RingError_name((RingError)-status)
                    : CapException_Type_name((CapException_Type)(status - 1));
}

const char *cap_last_message(void) { return current_thread()->last_message; }

cap_status cap_failure(cap_status status, const char *message) {
  cap_thread_state *thread = current_thread();
  size_t length = cap_text_length(message);
  if (length >= sizeof thread->last_message) length = sizeof thread->last_message - 1;
  cap_copy_bytes(thread->last_message, message, length);
  thread->last_message[length] = '\0';
  return status;
}

cap_status cap_outcome(const cap_operation *operation, const void *result_buffer) {
  if (operation->result < 0) return cap_failure((cap_status)operation->result, "");
  if (!(operation->flags & CAP_FLAG_EXCEPTION)) return CAP_OK;

  cap_message message;
  CapException exception = CapException_open(&message, result_buffer, (size_t)operation->result);
  const char *text = CapException_get_message(exception);
  if (message.malformed) return cap_failure(CAP_MALFORMED_REPLY, "the exception is malformed");
  cap_status status = (cap_status)(1 + CapException_get_type(exception));
  return cap_failure(status <= CAP_INVALID_ARGUMENT ? status : CAP_FAILED, text);
}
