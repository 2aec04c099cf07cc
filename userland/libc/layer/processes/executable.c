#include "processes/executable.h"

#include "files/io.h"

#define NOTES_BYTES 1024
#define LAYER_NOTE 1

long read_executable(description *file, executable *result) {
  const Elf64_Ehdr *header = &result->header;
  long size = read_at(file, &result->header, sizeof *header, 0);
  TRY(size);
  if (size != sizeof *header || memcmp(header->e_ident, ELFMAG, SELFMAG) ||
      header->e_ident[EI_CLASS] != ELFCLASS64 || header->e_machine != EM_X86_64 ||
      (header->e_type != ET_EXEC && header->e_type != ET_DYN) ||
      header->e_phentsize != sizeof(Elf64_Phdr) || !header->e_phnum ||
      header->e_phnum > MAX_PROGRAM_HEADERS || header->e_phoff > INT_MAX) {
    return -ENOEXEC;
  }
  size = (long)(header->e_phnum * sizeof(Elf64_Phdr));
  return read_at(file, result->segments, (size_t)size, (off_t)header->e_phoff) == size ? 0
                                                                                       : -ENOEXEC;
}

// Gives how much of the segment it read.
static long read_segment(description *file, const Elf64_Phdr *segment, void *to, size_t room) {
  if (segment->p_offset > INT_MAX) return -ENOEXEC;
  return read_at(file, to, MIN(segment->p_filesz, room), (off_t)segment->p_offset);
}

long read_interpreter(description *file, const executable *program, char path[PATH_MAX]) {
  *path = '\0';
  FOR_EACH_SEGMENT(at, program) {
    if (at->p_type != PT_INTERP) continue;
    long size = read_segment(file, at, path, PATH_MAX);
    return size < 2 || path[size - 1] ? -ENOEXEC : 0;
  }
  return 0;
}

static long classify_by_notes(const char *notes, size_t size) {
  long result = HAS_NO_LAYER;
  for (size_t at = 0; at + sizeof(Elf64_Nhdr) <= size;) {
    const Elf64_Nhdr *note = (const Elf64_Nhdr *)(notes + at);
    const char *name = (const char *)(note + 1);
    size_t name_size = roundup((size_t)note->n_namesz, 4);
    at += sizeof *note + name_size + roundup((size_t)note->n_descsz, 4);
    if (at > size || !note->n_namesz || name[note->n_namesz - 1]) break;
    if (!strcmp(name, "capvm") && note->n_type == LAYER_NOTE && note->n_descsz) {
      return *(const uint8_t *)(name + name_size);
    }
    if (!strcmp(name, "Go") || (!strcmp(name, "GNU") && note->n_type == NT_GNU_ABI_TAG))
      result = IS_FOR_LINUX;
  }
  return result;
}

// A native program cannot do without moving the number of `exit` or `cap_enter` into EAX.
static bool has_native_syscall(description *file, const Elf64_Phdr *code) {
  enum { MOVE_TO_EAX = 0xb8, INSTRUCTION_BYTES = 5, PIECE_BYTES = 32768 };
  uint8_t bytes[PIECE_BYTES];
  for (uint64_t done = 0; done < code->p_filesz; done += PIECE_BYTES - INSTRUCTION_BYTES) {
    Elf64_Phdr rest = {.p_offset = code->p_offset + done, .p_filesz = code->p_filesz - done};
    long size = read_segment(file, &rest, bytes, sizeof bytes);
    if (size <= 0) break;
    for (long i = 0; i + INSTRUCTION_BYTES <= size; i++) {
      uint32_t number;
      if (bytes[i] != MOVE_TO_EAX) continue;
      memcpy(&number, bytes + i + 1, sizeof number);
      if (number == SYSCALL_EXIT || number == SYSCALL_ENTER) return true;
    }
  }
  return false;
}

long classify_executable(description *file, const executable *program) {
  long result = HAS_NO_LAYER;
  FOR_EACH_SEGMENT(at, program) {
    if (at->p_type == PT_INTERP) return IS_FOR_LINUX;
    if (at->p_type != PT_NOTE) continue;
    _Alignas(4) char notes[NOTES_BYTES];
    long size = read_segment(file, at, notes, sizeof notes);
    TRY(size);
    long found = classify_by_notes(notes, (size_t)size);
    if (found && found != IS_FOR_LINUX) return found;
    result = MAX(result, found);
  }
  if (result) return result;
  FOR_EACH_SEGMENT(at, program) {
    if (at->p_type == PT_LOAD && at->p_flags & PF_X && has_native_syscall(file, at))
      return HAS_NO_LAYER;
  }
  return IS_FOR_LINUX;
}
