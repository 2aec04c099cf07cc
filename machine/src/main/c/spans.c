// Guest memory for the instructions that run in C, whose operands may lie across two pages.
//
// Both pages are looked up before either is touched, so a store that faults has written nothing.
#include <string.h>

#include "machine.h"

static uint8_t *bytes_in_page(struct machine *m, uint64_t address, int bytes, enum access access) {
  const struct tlb_entry *entry = space_tlb_entry(&m->space->tlb, address);
  if (entry->tags[access] != page_of(address)) {
    entry = mmu_fill(m, address, bytes, access, MMU_USER, IN_BLOCK);
  }
  return (uint8_t *)(entry->to_host + address);
}

// Faults, and meets watchpoints, as an access of these bytes would.
struct span guest_span(struct machine *m, uint64_t address, int bytes, enum access access) {
  int in_page = PAGE_BYTES - address % PAGE_BYTES;
  struct span span = {.first_bytes = bytes < in_page ? bytes : in_page};
  span.first = bytes_in_page(m, address, span.first_bytes, access);
  if (bytes > in_page) span.rest = bytes_in_page(m, address + in_page, bytes - in_page, access);
  return span;
}

void span_read(struct span span, uint8_t *to, int bytes) {
  memcpy(to, span.first, bytes < span.first_bytes ? bytes : span.first_bytes);
  if (bytes > span.first_bytes) memcpy(to + span.first_bytes, span.rest, bytes - span.first_bytes);
}

void span_write(struct span span, const uint8_t *from, int bytes) {
  memcpy(span.first, from, bytes < span.first_bytes ? bytes : span.first_bytes);
  if (bytes > span.first_bytes) {
    memcpy(span.rest, from + span.first_bytes, bytes - span.first_bytes);
  }
}
