// Uses a Log through each of its ancestors.
#include <capvm/capvm.h>

#include "notes.capnp.h"

static void print_last(cap_id source) {
  CAP_CALL(call, 0, 256);
  Source_last_begin(&call, source);
  Source_last_results results;
  CAP_CHECK(Source_last_await(&call, &results));
  cap_printf("last: %s\n", cap_any_text(Source_last_results_get_item(results)));
}

// The manifest lets this process queue 4 calls, so a stream that outran its window would fail.
static void write_lines(cap_id log) {
  CAP_STREAM(lines, 4, 64);
  for (int i = 1; i <= 100; i++) {
    char line[16];
    cap_snprintf(line, sizeof line, "line %d", i);
    CAP_CHECK(Log_write_stream(&lines, log, line));
  }
  CAP_CHECK(cap_stream_finish(&lines));
}

static void write_past_a_failure(cap_id sink) {
  CAP_STREAM(lines, 3, 64);
  int sent = 0;
  while (Sink_write_stream(&lines, sink, sent ? "good" : "bad") == CAP_OK) sent++;
  cap_status status = cap_stream_finish(&lines);
  cap_printf("%d sent, %s: %s\n", sent, cap_status_name(status), cap_last_message());
}

int main(void) {
  cap_id log = cap_need("log", Named_ID);
  write_lines(log);
  print_last(log);

  CAP_CALL(call, 0, 512);
  Log_sinks_begin(&call, log);
  Log_sinks_results results;
  CAP_CHECK(Log_sinks_await(&call, &results));
  cap_id sink = Sink_cap_list_take(Log_sinks_results_get_all(results), 1);
  char name[8];
  CAP_CHECK(Named_name(sink, name, sizeof name));
  cap_printf("name: %s\n", name);
  write_past_a_failure(sink);
  cap_printf("stranger: %s\n", cap_status_name(Stranger_poke(log)));
  return 0;
}
