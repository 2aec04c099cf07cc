#include "workloads.h"

int main(void) {
  static const work works[] = {
      {"hash", hash},         {"crc", crc},       {"sort", sort},         {"recursion", recursion},
      {"pointers", pointers}, {"floats", floats}, {"compress", compress}, {"interpret", interpret},
      {"mix", mix},
  };
  serve_requests(works, sizeof works / sizeof *works);
  return 0;
}
