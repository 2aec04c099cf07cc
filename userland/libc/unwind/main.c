// Usage: objdump -dr --no-show-raw-insn ARCHIVE | add-unwind-tables ARCHIVE >COPY
//
// The copy has no index of symbols; ranlib adds one.
#include <ar.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "unwind.h"

#define LINE_BYTES 1024

void fail(const char *reason) {
  fprintf(stderr, "add-unwind-tables: %s\n", reason);
  exit(1);
}

void append(bytes *to, const void *from, size_t size) {
  if (!size) return;
  if (!(to->data = realloc(to->data, to->size + size))) fail("out of memory");
  memcpy(to->data + to->size, from, size);
  to->size += size;
}

void append_number(bytes *to, uint64_t value, size_t size) { append(to, &value, size); }

void align(bytes *buffer, size_t multiple) {
  while (buffer->size % multiple) append_number(buffer, 0, 1);
}

static bool starts_member(const char *line) { return strstr(line, ":     file format "); }

static void add_instruction(section *to, unsigned address, bool has_label, const char *text) {
  bytes code = {(uint8_t *)to->code, to->count * sizeof *to->code};
  instruction next = {.address = address, .has_label = has_label};
  for (size_t used = 0; *text && *text != '\n' && used < NAME_BYTES - 1; text++) {
    if (*text != ' ' || (text[1] != ' ' && text[1] != '\n')) next.text[used++] = *text;
  }
  append(&code, &next, sizeof next);
  to->code = (instruction *)code.data;
  to->count++;
}

// Reads the listing up to the next member's heading, and returns an array of sections.
static bytes read_sections(void) {
  bytes sections = {0};
  section *last = NULL;
  bool has_label = false;
  for (char line[LINE_BYTES]; fgets(line, sizeof line, stdin) && !starts_member(line);) {
    section next = {0};
    unsigned address;
    int text = 0;
    if (sscanf(line, "Disassembly of section %127[^:]", next.name) == 1) {
      append(&sections, &next, sizeof next);
      last = (section *)(sections.data + sections.size) - 1;
    } else if (last && line[0] == '0') {
      has_label = true;
    } else if (last && last->count && line[0] == '\t') {
      sscanf(line, "%*x: %*s %127[^-+\n]", last->code[last->count - 1].symbol);
    } else if (last && sscanf(line, "%x: %n", &address, &text) == 1 && text) {
      add_instruction(last, address, has_label, line + text);
      has_label = false;
    }
  }
  return sections;
}

static void write_member(struct ar_hdr header, bytes member) {
  char size[32];
  snprintf(size, sizeof size, "%-10zu", member.size);
  memcpy(header.ar_size, size, sizeof header.ar_size);
  fwrite(&header, sizeof header, 1, stdout);
  fwrite(member.data, 1, member.size, stdout);
  if (member.size % 2) putchar('\n');
}

int main(int argc, char **argv) {
  FILE *archive = argc == 2 ? fopen(argv[1], "rb") : NULL;
  if (!archive || fseek(archive, SARMAG, SEEK_SET)) fail("cannot read the archive");
  fputs(ARMAG, stdout);
  read_sections();  // What comes before the first member.
  for (struct ar_hdr header; fread(&header, sizeof header, 1, archive);) {
    bytes member = {.size = strtoul(header.ar_size, NULL, 10)};
    member.data = malloc(member.size);
    if (!member.data || fread(member.data, 1, member.size, archive) != member.size) {
      fail("the archive is cut short");
    }
    if (member.size % 2) fgetc(archive);
    bool is_index = !strncmp(header.ar_name, "/ ", 2), is_names = !strncmp(header.ar_name, "//", 2);
    if (!is_index && !is_names) {
      if (feof(stdin)) fail("the listing has fewer members than the archive");
      bytes sections = read_sections();
      add_unwind_table(&member, (section *)sections.data, sections.size / sizeof(section));
    }
    if (!is_index) write_member(header, member);
    free(member.data);
  }
  if (fflush(stdout) || ferror(stdout)) fail("cannot write the copy");
}
