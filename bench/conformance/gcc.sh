#!/bin/bash
# gcc compiles and links a program, which then runs. It must be the host's, byte for byte.
# shellcheck source=bench/conformance/steps.sh
. ./steps.sh

hello() {
  printf '#include <stdio.h>\nint main(void) { return printf("Hello, %%s!\\n", "world") < 0; }\n' >hello.c
  gcc -O2 hello.c -o hello
  ./hello
  sha256sum hello
}

steps hello
