// A deputy with two masters: it writes bills for its owner, and output for its clients.
#include <capvm/capvm.h>

#include "translator.capnp.h"

static cap_id own_files, client_files;

static cap_status translate(cap_request *request, Translator_translate_params params,
                            Translator_translate_results_builder results) {
  // The bug: without a capability that has only a client's rights, the name that the client chose
  // is opened with the translator's own.
  cap_id files = client_files ? client_files : own_files;
  cap_status status = Cabinet_write(files, Translator_translate_params_get_output(params),
                                    Translator_translate_params_get_text(params));
  if (status != CAP_OK) return cap_raise(request, status, "cannot write the output");
  Translator_translate_results_set_receipt(results, "1 coin was added to bills");
  return Cabinet_append(own_files, "bills", "1 coin");
}

int main(void) {
  own_files = cap_need("own-files", Cabinet_ID);
  client_files = cap_find("client-files", Cabinet_ID);
  Translator_handlers handlers = {.translate = translate};
  CAP_CHECK(Translator_serve(cap_need("requests", Endpoint_ID), &handlers, NULL));
  return 0;
}
