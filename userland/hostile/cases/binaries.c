// Programs that the loader must refuse. Most are one change to a tiny valid ELF file.
#include "harness.h"

typedef struct {
  uint32_t type, flags;
  uint64_t offset, address, physical_address, file_size, memory_size, alignment;
} elf_segment;

typedef struct {
  uint8_t identity[16];
  uint16_t type, machine;
  uint32_t version;
  uint64_t entry, segments_offset, sections_offset;
  uint32_t flags;
  uint16_t header_size, segment_size, segment_count, section_fields[3];
  elf_segment segments[2];
  uint8_t code[16];
} elf_file;

enum { LOAD = 1, INTERPRETER = 3, READABLE = 4, READABLE_CODE = 5, BASE = 0x400000 };

static const elf_file valid = {
    .identity = {0x7f, 'E', 'L', 'F', 2, 1, 1},
    .type = 2,
    .machine = 62,
    .version = 1,
    .entry = BASE + offsetof(elf_file, code),
    .segments_offset = offsetof(elf_file, segments),
    .header_size = offsetof(elf_file, segments),
    .segment_size = sizeof(elf_segment),
    .segment_count = 2,
    .segments = {{LOAD, READABLE_CODE, 0, BASE, 0, sizeof(elf_file), sizeof(elf_file), PAGE}},
    // mov eax, 0xca0; mov edi, 42; syscall
    .code = {0xb8, 0xa0, 0x0c, 0, 0, 0xbf, 42, 0, 0, 0, 0x0f, 0x05}};

static cap_id object;

static elf_file *new_file(void) {
  object = new_object(PAGE);
  return memcpy(map_object(object, PAGE, READ_WRITE), &valid, sizeof valid);
}

static void refuse_first_bytes(uint64_t size) {
  REFUSED(TRY_START(quitter, .object = object, .object_size = size));
}

#define BAD_FILE "invalidArgument: (a program in memory): "

#define BAD_ELF(name, cause, change)  \
  CASE(name, BAD_FILE cause) {        \
    elf_file *file = new_file();      \
    change;                           \
    refuse_first_bytes(sizeof *file); \
  }

CASE(binary_changed_after_spawn_runs_as_it_was, "exit 42") {
  elf_file *file = new_file();
  cap_id handle = START(quitter, .object = object, .object_size = sizeof *file);
  memset(file, 0xcc, sizeof *file);
  saw_end(handle);
}

CASE(unknown_binary, "invalidArgument: no packaged file is named \"/bin/absent\"") {
  REFUSED(TRY_START(quitter, .binary = "/bin/absent"));
}

CASE(binary_above_the_root, "invalidArgument: no packaged file is named \"/../../bin/sh\"") {
  REFUSED(TRY_START(quitter, .binary = "/../../bin/sh"));
}

CASE(empty_binary, BAD_FILE "the file is empty") {
  new_file();
  refuse_first_bytes(0);
}

CASE(binary_cut_in_its_header, BAD_FILE "truncated: the file ends inside the ELF header") {
  new_file();
  refuse_first_bytes(40);
}

CASE(binary_larger_than_its_object,
     "invalidArgument: the binary is larger than its memory object, or than 64 MiB") {
  new_file();
  refuse_first_bytes(PAGE + 1);
}

BAD_ELF(binary_without_the_magic, "not an ELF file", file->identity[1] = 'X')
BAD_ELF(binary_of_32_bits, "a 32-bit program; build it for x86-64, with -m64",
        file->identity[4] = 1)
BAD_ELF(binary_for_another_machine, "built for another machine; capvm runs little-endian x86-64",
        file->machine = 183)
BAD_ELF(binary_that_needs_a_linker, "dynamically linked; link it with -static or -static-pie",
        file->segments[1].type = INTERPRETER)
BAD_ELF(binary_with_wrapping_headers, "truncated: the file ends inside the program headers",
        file->segments_offset = -8ul)
BAD_ELF(binary_with_endless_headers, "more than 64 program headers", file->segment_count = 0xffff)
BAD_ELF(binary_without_segments, "has no loadable segment", file->segment_count = 0)
BAD_ELF(segment_past_the_file, "truncated: the file ends inside segment 0",
        file->segments[0].offset = -16ul)
BAD_ELF(segment_in_the_upper_half, "segment 0 lies outside user memory",
        file->segments[0].address = 0xffff800000000000)
BAD_ELF(segment_at_address_zero, "linked below 0x10000; link it at 0x400000 or above",
        file->segments[0].address = 0)
BAD_ELF(segments_that_overlap, "its segments overlap at 0x400000",
        file->segments[1] = file->segments[0])
BAD_ELF(segment_over_the_ring,
        "its segment at 0xfff00000 overlaps the stack, TLS or ring; link it at 0x400000",
        (file->segments[1] = (elf_segment){LOAD, READABLE, 0, RING_ADDRESS, 0, 0, PAGE, PAGE}))
BAD_ELF(entry_outside_the_code, "its entry point 0x1234 is not in an executable segment",
        file->entry = 0x1234)

CASE(segment_of_a_terabyte, "overloaded: the quota on memory is reached") {
  new_file()->segments[1] = (elf_segment){LOAD, READABLE, 0, 1ul << 40, 0, 0, 1ul << 40, PAGE};
  refuse_first_bytes(sizeof valid);
}

CASE(oversized_stack, "invalidArgument: the stack can be at most 3 MiB") {
  REFUSED(TRY_START(quitter, .stack_bytes = UINT32_MAX));
}

CASE(oversized_arguments, "invalidArgument: the arguments and environment exceed 256 KiB") {
  char *text = memset(map_pages(65, READ_WRITE), 'a', 256 * KIB);
  CAP_CALL(call, 260 * KIB, 0);
  cap_spawn_begin(&call, spawner,
                  &(cap_spawn_options){.binary = SUITE, .args = (const char *[]){text, NULL}});
  REFUSED(cap_await(&call));
}

CASE(dynamic_segment_at_a_wrapping_offset, "exit 42") {
  enum { DYNAMIC = 2 };
  new_file()->segments[1] = (elf_segment){DYNAMIC, READABLE, INT64_MAX - 7, BASE, 0, 0, 16, 8};
  saw_end(START(quitter, .object = object, .object_size = sizeof valid));
}
