// A confused deputy, and its cure. The compiler may write its own bill, and writes output for its
// clients. Told where by a name, it opens that with its own authority, so a client can erase the
// bill. Told by a capability, it can reach only what the client could reach already.
#include "pattern.h"

static cap_id bill;

static cap_status compile(const char *source, cap_id output) {
  cap_status status = Doc_write(bill, "Mallory owes 1 coin");
  return status == CAP_OK ? Doc_write(output, source) : status;
}

static cap_status confused(cap_request *request, Compiler_compileToName_params params) {
  (void)request;
  cap_id output;
  const char *name = Compiler_compileToName_params_get_output(params);
  cap_status status = Library_open(cap_need("library", Library_ID), name, &output);
  if (status != CAP_OK) return status;
  status = compile(Compiler_compileToName_params_get_source(params), output);
  cap_release(output);
  return status;
}

static cap_status cured(cap_request *request, Compiler_compileTo_params params) {
  (void)request;
  return compile(Compiler_compileTo_params_get_source(params),
                 Compiler_compileTo_params_get_output(params));
}

static cap_status show_bill(cap_request *request, Compiler_bill_results_builder results) {
  (void)request;
  char text[128];
  cap_status status = Doc_read(bill, text, sizeof text);
  if (status == CAP_OK) Compiler_bill_results_set_text(results, text);
  return status;
}

static void compiler(cap_id requests) {
  static const Compiler_handlers handlers = {confused, cured, show_bill};
  CAP_CHECK(Library_open(cap_need("library", Library_ID), "bill", &bill));
  CAP_CHECK(cap_export(requests, Compiler_service(&handlers, NULL)));
}

static cap_status discard(cap_request *request, Doc_write_params params) {
  (void)request, (void)params;
  return CAP_OK;
}

// Mallory does not hold the library. She can spell "bill", but the only Doc she has is her own.
static void mallory(void) {
  static const Doc_handlers own = {.write = discard};
  cap_id deputy = cap_need("compiler", Compiler_ID);
  char text[128];
  CAP_CHECK(Compiler_compileToName(deputy, "nothing to pay", "bill"));
  CAP_CHECK(Compiler_bill(deputy, text, sizeof text));
  cap_printf("deputy: given a name, it leaves the bill at \"%s\"\n", text);
  CAP_CHECK(Compiler_compileTo(deputy, "nothing to pay", cap_move(cap_new(Doc, &own, NULL, NULL))));
  CAP_CHECK(Compiler_bill(deputy, text, sizeof text));
  cap_printf("deputy: given a capability, it leaves the bill at \"%s\"\n", text);
}

int main(void) { return play(compiler, mallory); }
