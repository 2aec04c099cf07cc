// A membrane: a caretaker that wraps every capability that crosses it, in either direction. Alice
// lends Bob the library, and one switch cuts off all the documents that he has got through it.
#include "pattern.h"

typedef struct {
  cap_id target;
  bool is_inside;  // The target is on Alice's side.
} wrapper;

static bool revoked;
static cap_handler cross;

static void drop_wrapper(void *context) {
  cap_release(((wrapper *)context)->target);
  free(context);
}

// A capability that returns to its own side is unwrapped, so that its server recognizes it.
static cap_id wrap(cap_id cap, uint64_t interface_id, bool is_inside) {
  const wrapper *known = cap_proxy_unwrap(cap, cross);
  if (known && known->is_inside != is_inside) {
    cap_id original = 0;
    CapabilityManager_duplicate(cap_need("manager", CapabilityManager_ID), known->target,
                                &original);
    cap_release(cap);
    return original;
  }
  wrapper *made = allocate(sizeof *made);
  *made = (wrapper){cap, is_inside};
  return cap_proxy_new(interface_id, cross, made, drop_wrapper);
}

static cap_id wrap_param(cap_id cap, uint64_t interface_id, void *called) {
  return wrap(cap, interface_id, !((wrapper *)called)->is_inside);
}

static cap_id wrap_result(cap_id cap, uint64_t interface_id, void *called) {
  return wrap(cap, interface_id, ((wrapper *)called)->is_inside);
}

static cap_status cross(cap_request *request) {
  if (revoked) return cap_raise(request, CAP_DISCONNECTED, "the membrane is revoked");
  cap_id target = ((wrapper *)request->context)->target;
  return cap_forward_through(request, target, wrap_param, wrap_result);
}

static void alice(void) {
  cap_id bob = cap_need("bob", Borrower_ID);
  cap_id wrapped = wrap(cap_need("library", Library_ID), Library_ID, true);
  CAP_CHECK(Borrower_borrowLibrary(bob, cap_move(wrapped)));
  CAP_CHECK(Borrower_read(bob));
  revoked = true;
  CAP_CHECK(Borrower_read(bob));
}

static cap_status borrow(cap_request *request, Borrower_borrowLibrary_params params) {
  cap_id library = Borrower_borrowLibrary_params_get_library(params), notes;
  cap_id *copy = request->context;
  CAP_CHECK(Library_open(library, "notes", &notes));
  CAP_CHECK(Doc_write(notes, "two steps from the library"));
  CAP_CHECK(Library_open(library, "more notes", copy));
  return Doc_copyFrom(*copy, cap_move(notes));
}

static cap_status read_borrowed(cap_request *request) {
  char text[128];
  if (Doc_read(*(cap_id *)request->context, text, sizeof text) == CAP_OK) {
    cap_printf("membrane: Bob reads \"%s\"\n", text);
  } else {
    cap_printf("membrane: Bob cannot read: %s\n", cap_last_message());
  }
  return CAP_OK;
}

static void bob(cap_id requests) {
  static const Borrower_handlers handlers = {.borrowLibrary = borrow, .read = read_borrowed};
  static cap_id copy;
  CAP_CHECK(cap_export(requests, Borrower_service(&handlers, &copy)));
}

int main(void) { return play(bob, alice); }
