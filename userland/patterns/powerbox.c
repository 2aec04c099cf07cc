// A powerbox: the editor starts with no document, and cannot name one. It says what it needs, the
// user chooses, and that choice is the grant. Only the powerbox holds the library.
#include "pattern.h"

// This stands for a file dialog. The user lets the editor read a letter, and write nothing.
static const char *ask_user(const char *reason, bool to_write) {
  cap_printf("powerbox: the editor wants to %s: the user %s\n", reason,
             to_write ? "declines" : "picks the letter");
  return to_write ? NULL : "letter";
}

static cap_status request_doc(cap_request *request, Powerbox_request_params params,
                              Powerbox_request_results_builder results) {
  bool to_write = Powerbox_request_params_get_toWrite(params);
  const char *name = ask_user(Powerbox_request_params_get_reason(params), to_write);
  if (!name) return cap_raise(request, CAP_FAILED, "the user declined");

  cap_id doc, view;
  cap_status status = Library_open(cap_need("library", Library_ID), name, &doc);
  if (status == CAP_OK && !to_write) {
    status = Doc_readOnly(doc, &view);
    cap_release(doc);
    doc = view;
  }
  if (status == CAP_OK) Powerbox_request_results_set_doc(results, cap_move(doc));
  return status;
}

static void powerbox(cap_id requests) {
  static const Powerbox_handlers handlers = {.request = request_doc};
  cap_id letter;
  CAP_CHECK(Library_open(cap_need("library", Library_ID), "letter", &letter));
  CAP_CHECK(Doc_write(letter, "Dear Bob"));
  CAP_CHECK(cap_export(requests, Powerbox_service(&handlers, NULL)));
}

static void editor(void) {
  cap_id box = cap_need("powerbox", Powerbox_ID), doc;
  char text[128];
  CAP_CHECK(Powerbox_request(box, "show a document", false, &doc));
  CAP_CHECK(Doc_read(doc, text, sizeof text));
  cap_printf("powerbox: the editor reads \"%s\"; writing: %s\n", text,
             cap_status_name(Doc_write(doc, "spam")));
  Powerbox_request(box, "change the settings", true, &doc);
}

int main(void) { return play(powerbox, editor); }
