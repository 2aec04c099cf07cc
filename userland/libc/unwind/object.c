// Adds sections to an ELF object. Whatever grows is written again at the end of the file.
#include <elf.h>
#include <stdlib.h>
#include <string.h>

#include "unwind.h"

typedef struct {
  bytes *file;
  Elf64_Shdr *headers;  // With room for the two that are added.
  size_t count;
  size_t names;
  bytes table, relocations, symbols;
} object;

static size_t find_section(const object *self, const char *name) {
  const char *names = (char *)self->file->data + self->headers[self->names].sh_offset;
  for (size_t i = 1; i < self->count; i++) {
    if (!strcmp(names + self->headers[i].sh_name, name)) return i;
  }
  return 0;
}

static void append_record(bytes *table, bytes *record) {
  while (record->size % 8 != 4) append_number(record, 0, 1);
  append_number(table, record->size, 4);
  append(table, record->data, record->size);
  free(record->data);
}

// A CIE: addresses are relative, and at first the return address is all that is on the stack.
static void append_common(bytes *table, bool is_signal_frame) {
  static const uint8_t rest[] = {1, 0x78, 16, 1, 0x1b, 0x0c, 7, 8, 0x90, 1};
  const char *augmentation = is_signal_frame ? "zRS" : "zR";
  bytes record = {0};
  append_number(&record, 0, 4);
  append_number(&record, 1, 1);
  append(&record, augmentation, strlen(augmentation) + 1);
  append(&record, rest, sizeof rest);
  append_record(table, &record);
}

// An FDE. It names its code by a new local symbol, as a program may replace a global one.
static void append_function(object *self, const section *code) {
  size_t index = find_section(self, code->name);
  if (!index) fail("the listing is not that of the archive");
  bytes record = {0};
  append_number(&record, self->table.size + 4, 4);
  append_number(&record, 0, 4);
  append_number(&record, self->headers[index].sh_size, 4);
  append_number(&record, 0, 1);
  if (!describe_frames(code, &record)) {
    free(record.data);
    return;
  }
  Elf64_Rela relocation = {
      .r_offset = self->table.size + 8,
      .r_info = ELF64_R_INFO(self->symbols.size / sizeof(Elf64_Sym), R_X86_64_PC32)};
  Elf64_Sym symbol = {.st_info = ELF64_ST_INFO(STB_LOCAL, STT_SECTION), .st_shndx = index};
  append(&self->relocations, &relocation, sizeof relocation);
  append(&self->symbols, &symbol, sizeof symbol);
  append_record(&self->table, &record);
}

static void set_contents(object *self, size_t index, bytes contents) {
  align(self->file, 8);
  self->headers[index].sh_offset = self->file->size;
  self->headers[index].sh_size = contents.size;
  append(self->file, contents.data, contents.size);
  free(contents.data);
}

// Local symbols must come first, so the new ones move all others up.
static void insert_symbols(object *self, size_t table) {
  size_t added = self->symbols.size / sizeof(Elf64_Sym) - 1;
  for (Elf64_Shdr *header = self->headers; header < self->headers + self->count; header++) {
    if (header->sh_type == SHT_GROUP || header->sh_type == SHT_SYMTAB) header->sh_info += added;
    if (header->sh_type != SHT_RELA) continue;
    Elf64_Rela *all = (Elf64_Rela *)(self->file->data + header->sh_offset);
    for (size_t i = 0; i < header->sh_size / sizeof *all; i++) {
      if (ELF64_R_SYM(all[i].r_info)) all[i].r_info += ELF64_R_INFO(added, 0);
    }
  }
  const Elf64_Shdr *old = &self->headers[table];
  append(&self->symbols, self->file->data + old->sh_offset + sizeof(Elf64_Sym),
         old->sh_size - sizeof(Elf64_Sym));
  set_contents(self, table, self->symbols);
}

static void add_sections(object *self, size_t symbols) {
  static const char name[] = ".rela.eh_frame";
  const Elf64_Shdr *old = &self->headers[self->names];
  self->headers[self->count] = (Elf64_Shdr){.sh_name = old->sh_size + strlen(".rela"),
                                            .sh_type = SHT_PROGBITS,
                                            .sh_flags = SHF_ALLOC,
                                            .sh_addralign = 8};
  self->headers[self->count + 1] = (Elf64_Shdr){.sh_name = old->sh_size,
                                                .sh_type = SHT_RELA,
                                                .sh_flags = SHF_INFO_LINK,
                                                .sh_link = symbols,
                                                .sh_info = self->count,
                                                .sh_addralign = 8,
                                                .sh_entsize = sizeof(Elf64_Rela)};
  bytes names = {0};
  append(&names, self->file->data + old->sh_offset, old->sh_size);
  append(&names, name, sizeof name);
  set_contents(self, self->names, names);
  set_contents(self, self->count++, self->table);
  set_contents(self, self->count++, self->relocations);
}

void add_unwind_table(bytes *file, const section *sections, size_t count) {
  Elf64_Ehdr head = *(Elf64_Ehdr *)file->data;
  object self = {.file = file, .count = head.e_shnum, .names = head.e_shstrndx};
  if (!(self.headers = calloc(self.count + 2, sizeof *self.headers))) fail("out of memory");
  memcpy(self.headers, file->data + head.e_shoff, self.count * sizeof *self.headers);
  size_t symbols = find_section(&self, ".symtab");
  // Some distributions build musl with tables, and those are better than any that we could make.
  bool has_table = find_section(&self, ".eh_frame") || find_section(&self, ".debug_frame");
  if (count && symbols && !has_table) {
    append(&self.symbols, &(Elf64_Sym){0}, sizeof(Elf64_Sym));
    append_common(&self.table, is_signal_return(sections));
    for (size_t i = 0; i < count; i++) append_function(&self, &sections[i]);
    insert_symbols(&self, symbols);
    add_sections(&self, symbols);
    align(file, 8);
    head.e_shoff = file->size;
    head.e_shnum = self.count;
    append(file, self.headers, self.count * sizeof *self.headers);
    memcpy(file->data, &head, sizeof head);
  }
  free(self.headers);
}
