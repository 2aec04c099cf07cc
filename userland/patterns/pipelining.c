// Pipelining and deadlines: calls on capabilities that have not arrived yet, and giving up.
#include "pattern.h"

int main(void) {
  cap_id library = cap_need("library", Library_ID);

  // Nothing is sent until the read waits. Then all four calls go to the kernel together.
  CAP_CALL(open, 256, 256);
  Library_open_params_set_name(Library_open_begin(&open, library), "draft");
  cap_id draft = cap_promise(Library_open, doc, &open);

  CAP_CALL(write, 256, 256);
  Doc_write_params_set_text(Doc_write_begin(&write, draft), "sent ahead");
  cap_submit(&write);

  CAP_CALL(attenuate, 256, 256);
  Doc_readOnly_begin(&attenuate, draft);
  cap_id view = cap_promise(Doc_readOnly, doc, &attenuate);

  char text[128];
  CAP_CHECK(Doc_read(view, text, sizeof text));
  cap_printf("pipelining: open, write, readOnly and read at once give \"%s\"\n", text);

  // The store reads the argument by calling itself, which its loop allows.
  CAP_CALL(other, 256, 256);
  Library_open_params_set_name(Library_open_begin(&other, library), "copy");
  cap_id copy = cap_promise(Library_open, doc, &other);
  CAP_CHECK(Doc_copyFrom(copy, cap_copy(view)));
  CAP_CHECK(Doc_read(copy, text, sizeof text));
  cap_printf("pipelining: the copy says \"%s\"\n", text);

  cap_status status = CAP_WITHIN(50000, Library_hang(library));
  cap_printf("pipelining: a call that is never answered: %s\n", cap_status_name(status));
  return 0;
}
