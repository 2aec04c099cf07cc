#include "harness.h"

cap_data read_input(void) {
  static uint8_t all[1 << 16];
  static uint8_t *exact;
  size_t size = fread(all, 1, sizeof all, stdin);
  exact = memcpy(malloc(size), all, size);
  return (cap_data){exact, size};
}

void write_output(cap_builder *builder) {
  size_t size = cap_builder_finish(builder);
  CHECK(size > 0 && fwrite(builder->words, 1, size, stdout) == size);
}

#define RUN_IF_NAMED(test) \
  if (strcmp(argv[1], #test) == 0) return test(), 0

int main(int argc, char **argv) {
  CHECK(argc == 2);
  RUN_IF_NAMED(read_sink);
  RUN_IF_NAMED(write_sink);
  RUN_IF_NAMED(copy_sink);
  RUN_IF_NAMED(read_defaults);
  RUN_IF_NAMED(write_defaults);
  RUN_IF_NAMED(read_constants);
  RUN_IF_NAMED(switch_unions);
  RUN_IF_NAMED(carry_capabilities);
  RUN_IF_NAMED(refuse_bad_pointers);
  RUN_IF_NAMED(reread_freely);
  RUN_IF_NAMED(refuse_shared_subtrees);
  RUN_IF_NAMED(read_open);
  RUN_IF_NAMED(write_open);
  RUN_IF_NAMED(carry_capability_lists);
  RUN_IF_NAMED(follow_double_far);
  RUN_IF_NAMED(survive_mutations);
  RUN_IF_NAMED(overflow_cleanly);
  RUN_IF_NAMED(format_as_libc);
  CHECK(!"the case exists");
}
