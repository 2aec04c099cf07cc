// A server that works in its clients' memory, and survives a client that takes the memory back.
#include <capvm/capvm.h>

#include "counter.capnp.h"

typedef struct {
  const char *text;
  uint64_t size, lines;
} job;

static void count_lines(void *argument) {
  job *job = argument;
  for (uint64_t i = 0; i < job->size; i++) job->lines += job->text[i] == '\n';
}

static cap_status count(cap_request *request, LineCounter_count_params params,
                        LineCounter_count_results_builder results) {
  cap_id memory = cap_need("memory", VirtualMemory_ID);
  cap_id object = LineCounter_count_params_take_text(params);
  uint64_t size = 0, address = 0;
  cap_status status = MemoryObject_describe(object, &size, NULL);
  if (!status) status = VirtualMemory_mapObject(memory, 0, size, PERMIT_READ, object, 0, &address);
  cap_release(object);
  if (status) return cap_raise(request, CAP_FAILED, "the buffer cannot be mapped");

  job job = {.text = (const char *)address, .size = size};
  status = cap_try_access(job.text, size, count_lines, &job);
  CAP_CHECK(VirtualMemory_unmap(memory, address, size));
  if (status) {
    cap_printf("counter: a buffer went away while I was reading it\n");
    return cap_raise(request, CAP_FAILED, "the buffer was revoked");
  }
  LineCounter_count_results_set_lines(results, job.lines);
  return CAP_OK;
}

int main(void) {
  cap_id requests = cap_need("requests", Endpoint_ID);
  CAP_CHECK(LineCounter_serve(requests, &(LineCounter_handlers){.count = count}, NULL));
  return 0;
}
