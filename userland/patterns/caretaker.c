// A caretaker: Alice lends Bob a proxy in place of her document, and can take it back. She may put
// any rule in the proxy. To revoke and no more, `CapabilityManager.makeRevocable` is enough.
#include "pattern.h"

static cap_status take_care(cap_request *request) {
  cap_id target = *(cap_id *)request->context;
  if (!target) return cap_raise(request, CAP_DISCONNECTED, "Alice has taken it back");
  return cap_forward(request, target);
}

static void alice(void) {
  cap_id bob = cap_need("bob", Borrower_ID), doc;
  CAP_CHECK(Library_open(cap_need("library", Library_ID), "diary", &doc));
  CAP_CHECK(Doc_write(doc, "dear diary"));

  cap_id lent = doc;
  CAP_CHECK(Borrower_borrowDoc(bob, cap_move(cap_proxy_new(Doc_ID, take_care, &lent, NULL))));
  CAP_CHECK(Borrower_read(bob));  // While Alice waits here, she serves Bob's call on the proxy.
  lent = 0;
  CAP_CHECK(Borrower_read(bob));
}

static cap_status borrow(cap_request *request, Borrower_borrowDoc_params params) {
  *(cap_id *)request->context = Borrower_borrowDoc_params_take_doc(params);
  return CAP_OK;
}

static cap_status read_borrowed(cap_request *request) {
  char text[128];
  if (Doc_read(*(cap_id *)request->context, text, sizeof text) == CAP_OK) {
    cap_printf("caretaker: Bob reads \"%s\"\n", text);
  } else {
    cap_printf("caretaker: Bob cannot read: %s\n", cap_last_message());
  }
  return CAP_OK;
}

static void bob(cap_id requests) {
  static const Borrower_handlers handlers = {.borrowDoc = borrow, .read = read_borrowed};
  static cap_id borrowed;
  CAP_CHECK(cap_export(requests, Borrower_service(&handlers, &borrowed)));
}

int main(void) { return play(bob, alice); }
