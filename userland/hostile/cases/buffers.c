// Buffers that the kernel must not trust.
#include "harness.h"

#define NOW(...) CALL(timer, .interface_id = Timer_ID, __VA_ARGS__)
#define UNMAPPED 0x20000000

// A page with nothing after it.
static char *last_page(void) {
  char *page = map_pages(2, READ_WRITE);
  MUST(unmap_page(page + PAGE));
  return page;
}

static cap_word scratch[64];

CASE(message_unmapped, "badAddress") { REFUSED(submit(NOW(MESSAGE(UNMAPPED, 16)))); }
CASE(message_at_null, "badAddress") { REFUSED(submit(NOW(MESSAGE(0, 16)))); }
CASE(message_wrapping, "badAddress") { REFUSED(submit(NOW(MESSAGE(-8ul, 16)))); }
CASE(message_in_the_upper_half, "badAddress") { REFUSED(submit(NOW(MESSAGE(-1ul << 47, 16)))); }
CASE(message_unaligned, "unaligned") { REFUSED(submit(NOW(MESSAGE((char *)scratch + 4, 16)))); }
CASE(message_of_an_odd_length, "unaligned") { REFUSED(submit(NOW(MESSAGE(scratch, 17)))); }

CASE(message_in_a_page_without_access, "badAddress") {
  void *page = map_pages(1, 0);
  REFUSED(submit(NOW(MESSAGE(page, 16))));
}

CASE(message_straddles_into_a_hole, "badAddress") {
  char *page = last_page();
  REFUSED(submit(NOW(MESSAGE(page + PAGE - 8, 16))));
}

CASE(message_over_the_limit, "tooLarge") {
  void *pages = map_pages(MAX_MESSAGE_BYTES / PAGE + 1, READ);
  REFUSED(submit(NOW(MESSAGE(pages, MAX_MESSAGE_BYTES + 8))));
}

CASE(transfers_straddle_into_a_hole, "badAddress") {
  char *page = last_page();
  cap_id client = new_endpoint().client;
  REFUSED(submit(CALL(client, MESSAGE(page + PAGE - 16, 8), .transfer_count = 1)));
}

CASE(result_unmapped, "badAddress") { REFUSED(submit(NOW(INTO(UNMAPPED, 256)))); }
CASE(result_wrapping, "badAddress") { REFUSED(submit(NOW(INTO(-128ul, 256)))); }
CASE(result_unaligned, "unaligned") { REFUSED(submit(NOW(INTO((char *)scratch + 1, 256)))); }
CASE(result_under_the_minimum, "tooSmall") { REFUSED(submit(NOW(INTO(scratch, 248)))); }

CASE(result_over_code, "badAddress") { REFUSED(submit(NOW(INTO((uintptr_t)spin & -PAGE, 256)))); }

CASE(result_read_only_stops_the_call, "badAddress; badAddress") {
  void *page = map_pages(1, READ);
  endpoint e = new_endpoint();
  REFUSED(submit(CALL(e.client, INTO(page, 256))));
  REFUSED(submit(RECV(e.owner, INTO(page, 256))));
}

CASE(result_straddles_into_read_only, "badAddress") {
  uint64_t *words = map_pages(2, READ_WRITE), *last = words + PAGE / 8 - 1;
  MUST(protect_page(last + 1, READ));
  *last = 42;
  REFUSED(submit(NOW(INTO(last, 256))));
  CHECK(*last == 42);
}

// Touched out of order, so that the frames behind the pages are not neighbours.
CASE(straddling_buffers_are_copied_whole, "intact") {
  char *pages = map_pages(4, READ_WRITE), *sent = pages + PAGE - 64, *got = pages + 3 * PAGE - 64;
  pages[3 * PAGE] = pages[PAGE] = 1;
  for (int i = 0; i < 128; i++) sent[i] = (char)i;
  endpoint e = new_endpoint();
  begin(CALL(e.client, MESSAGE(sent, 128)));
  MUST(submit(RECV(e.owner, INTO(got, 256))));
  note(memcmp(sent, got + sizeof(cap_recv_header), 128) ? "torn" : "intact");
}

static pending *begin_nap(void *result) {
  static const cap_word one_millisecond[] = {2ul << 32, 1ul << 32, MILLISECOND};
  return begin(NOW(.method = 1, MESSAGE(one_millisecond, 24), INTO(result, 256)));
}

CASE(result_unmapped_while_pending, "badAddress") {
  void *page = map_pages(1, READ_WRITE);
  pending *nap = begin_nap(page);
  MUST(unmap_page(page));
  saw(outcome(nap));
}

CASE(result_made_read_only_while_pending, "badAddress") {
  volatile uint64_t *page = map_pages(1, READ_WRITE);
  pending *nap = begin_nap((void *)page);
  MUST(protect_page(page, READ));
  saw(outcome(nap));
  CHECK(*page == 0);
}

CASE(message_changed_after_submission, "the server reads 1") {
  endpoint e = new_endpoint();
  scratch[0] = 1;
  begin(CALL(e.client, MESSAGE(scratch, 8)));
  scratch[0] = 2;
  note("the server reads %lu", *(const cap_word *)(header_of(begin(RECV(e.owner))) + 1));
}

CASE(transfer_changed_after_submission, "ok") {
  endpoint e = new_endpoint();
  cap_transfer transfer = cap_copy(timer);
  begin(CALL(e.client, .message = &transfer, .transfer_count = 1));
  transfer = cap_move(memory);
  saw(Timer_now(capability_in(begin(RECV(e.owner))), NULL));
  CHECK(is_held(memory) && is_held(timer));
}

CASE(entry_changed_after_submission, "method 1; ok") {
  endpoint e = new_endpoint();
  pending *call = begin(CALL(e.client, .method = 1));
  cap_ring *ring = cap_current_ring();
  ring->submissions[(ring->submission_tail - 1) % CAP_SUBMISSIONS] =
      CALL(e.client, .method = 2, INTO(CAP_SET_ADDRESS, 256));
  const cap_recv_header *header = header_of(begin(RECV(e.owner)));
  note("method %u", header->method);
  MUST(submit(RETURN(e.owner, header->call_id, MESSAGE(scratch, 8))));
  saw(outcome(call));
}
