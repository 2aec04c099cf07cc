// Has a text translated into the file that its argument names.
#include <capvm/capvm.h>

#include "translator.capnp.h"

int main(int argc, char **argv) {
  if (argc != 2) cap_die("usage: translator-client OUTPUT");
  char receipt[64];
  CAP_CHECK(Translator_translate(cap_need("translator", Translator_ID), "good day", argv[1],
                                 receipt, sizeof receipt));
  return 0;
}
