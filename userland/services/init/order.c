// A depth-first walk with a stack of its own, as a chain of imports can be thousands long. A cycle
// does no harm: its endpoints exist already, and calls wait in them.
#include "init.h"

typedef struct {
  service *service;
  uint32_t next_wire;
} visit;

service **start_order(roster roster) {
  service **order = allocate(roster.count, sizeof *order);
  visit *path = allocate(roster.count, sizeof *path);
  bool *seen = allocate(roster.count, sizeof *seen);
  uint32_t ordered = 0;

  for (uint32_t i = 0; i < roster.count; i++) {
    if (seen[i]) continue;
    seen[i] = true;
    path[0] = (visit){&roster.services[i], 0};
    for (uint32_t depth = 1; depth > 0;) {
      visit *top = &path[depth - 1];
      if (top->next_wire == top->service->wire_count) {
        order[ordered++] = path[--depth].service;
        continue;
      }
      service *exporter = top->service->wires[top->next_wire++].exporter;
      if (exporter && !seen[exporter - roster.services] &&
          Service_get_start(exporter->spec) == Service_Start_BEFORE_CLIENTS) {
        seen[exporter - roster.services] = true;
        path[depth++] = (visit){exporter, 0};
      }
    }
  }
  free(path);
  free(seen);
  return order;
}
