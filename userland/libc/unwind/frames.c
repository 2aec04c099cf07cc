// Follows every path through a function, to learn where its caller's registers are at each point.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "unwind.h"

// In the order of DWARF's numbers.
static const char *const register_names[] = {"rax", "rdx", "rcx", "rbx", "rsi", "rdi",
                                             "rbp", "rsp", "r8",  "r9",  "r10", "r11",
                                             "r12", "r13", "r14", "r15"};
enum { RBX = 3, RBP = 6, RSP = 7, R12 = 12, RETURN_ADDRESS = 16, NOWHERE = -1 };

enum {
  DW_CFA_advance_loc4 = 0x04,
  DW_CFA_undefined = 0x07,
  DW_CFA_register = 0x09,
  DW_CFA_def_cfa = 0x0c,
  DW_CFA_def_cfa_expression = 0x0f,
  DW_CFA_expression = 0x10,
  DW_CFA_advance_loc = 0x40,
  DW_CFA_offset = 0x80,
  DW_CFA_restore = 0xc0,
  DW_OP_deref = 0x06,
  DW_OP_breg_rsp = 0x77,
};

// Distances are in bytes below the canonical frame address, which is RSP before the call.
typedef struct {
  bool is_known;
  int depth;                  // Of RSP.
  int frame;                  // Of RBP, or zero if it is no frame pointer.
  int copied;                 // Of RSP as it was last copied to RBP.
  int saved[RETURN_ADDRESS];  // Of each saved register, or zero.
  int return_address;         // A register, NOWHERE, or RETURN_ADDRESS while it is on the stack.
} state;

static const state at_entry = {.is_known = true, .depth = 8, .return_address = RETURN_ADDRESS};

static bool starts(const instruction *at, const char *prefix) {
  return !strncmp(at->text, prefix, strlen(prefix));
}

// The number that a whole instruction has in the place of the pattern's %i, if it matches.
static bool matches(const instruction *at, const char *pattern, int *number) {
  char format[NAME_BYTES];
  int end = 0;
  snprintf(format, sizeof format, "%s%%n", pattern);
  return sscanf(at->text, format, number, &end) == 1 && end && !at->text[end];
}

static int operand_register(const instruction *at) {
  const char *operand = strstr(at->text, " %");
  for (int i = 0; operand && i < RETURN_ADDRESS; i++) {
    if (!strcmp(operand + 2, register_names[i])) return i;
  }
  return NOWHERE;
}

// Whether it moves RSP by an amount that the code does not state, as for an array of variable size.
static bool loses_rsp(const instruction *at) {
  const char *comma = strrchr(at->text, ',');
  return comma && !strcmp(comma, ",%rsp") && !starts(at, "add $") && !starts(at, "sub $") &&
         !starts(at, "cmp") && !starts(at, "mov %rbp,");
}

static void push(state *now, int number) {
  now->depth += 8;
  bool is_callers = number == RBX || number == RBP || number >= R12;
  if (now->depth == 8) {
    now->return_address = RETURN_ADDRESS;
  } else if (is_callers && !now->saved[number]) {
    now->saved[number] = now->depth;
  }
}

static state after(state now, const instruction *at, bool needs_frame) {
  int number;
  if (starts(at, "push")) {
    push(&now, operand_register(at));
  } else if (starts(at, "pop ") || starts(at, "popq ") || starts(at, "popf")) {
    if (now.depth == 8 && now.return_address != NOWHERE) now.return_address = operand_register(at);
    now.depth -= 8;
  } else if (starts(at, "leave")) {
    now.depth = 8;
  } else if (matches(at, "sub $%i,%%rsp", &number)) {
    now.depth += number;
  } else if (matches(at, "add $%i,%%rsp", &number)) {
    now.depth -= number;
  } else if (starts(at, "mov %rsp,%rbp")) {
    now.copied = now.depth;
    now.frame = needs_frame ? now.depth : 0;
  } else if (matches(at, "lea %i(%%rsp),%%rbp", &number)) {
    now.copied = now.depth - number;
  } else if (starts(at, "mov %rbp,%rsp")) {
    now.depth = now.copied;
  } else if (matches(at, "lea %i(%%rbp),%%rsp", &number) && now.frame) {
    now.depth = now.frame - number;
  } else if ((loses_rsp(at) && !now.frame) || (starts(at, "xor %ebp,%ebp") && !now.saved[RBP])) {
    now.return_address = NOWHERE;  // It is longjmp, or a new thread marks its first frame.
  }
  if (now.depth < now.frame) now.frame = 0;
  for (int i = 0; i < RETURN_ADDRESS; i++) {
    if (now.saved[i] > now.depth) now.saved[i] = 0;
  }
  return now;
}

static bool never_returns(const instruction *call) {
  static const char *const names[] = {
      "__stack_chk_fail", "__assert_fail", "abort", "exit", "_exit", "_Exit", "longjmp"};
  for (size_t i = 0; i < sizeof names / sizeof *names; i++) {
    if (!strcmp(call->symbol, names[i])) return true;
  }
  return false;
}

static bool falls_through(const instruction *at) {
  return !starts(at, "ret") && !starts(at, "jmp") && !starts(at, "notrack jmp") &&
         !starts(at, "ud2") && !starts(at, "hlt") && !(starts(at, "call") && never_returns(at));
}

// The index of the instruction that a jump within the section leads to, or else the count.
static size_t target_of(const section *code, const instruction *at) {
  unsigned address;
  if (at->text[0] != 'j' || *at->symbol || sscanf(at->text, "%*s %x", &address) != 1) {
    return code->count;
  }
  size_t index = 0;
  while (index < code->count && code->code[index].address != address) index++;
  return index;
}

typedef struct {
  const section *code;
  state *states;  // Before each instruction.
  bool needs_frame;
  bool is_sound;
  state at_switch;  // At a jump through a table, whose targets the code does not name.
} walk;

static void follow(walk *self, size_t index, state now) {
  for (; index < self->code->count && !self->states[index].is_known; index++) {
    const instruction *at = &self->code->code[index];
    self->states[index] = now;
    now = after(now, at, self->needs_frame);
    if (starts(at, "ret") && now.depth != 8) self->is_sound = false;
    if (strstr(at->text, "jmp *") && now.depth > self->at_switch.depth) self->at_switch = now;
    follow(self, target_of(self->code, at), now);
    if (!falls_through(at)) return;
  }
  if (index < self->code->count && !now.frame && now.depth != self->states[index].depth) {
    self->is_sound = false;
  }
}

static bool is_padding(const instruction *at) {
  return strstr(at->text, "nop") || starts(at, "xchg %ax,%ax");
}

static void append_unsigned(bytes *program, unsigned value) {
  for (; value >= 0x80; value >>= 7) append_number(program, value | 0x80, 1);
  append_number(program, value, 1);
}

static void append_operation(bytes *program, int opcode, int first, int second) {
  append_number(program, (unsigned)opcode, 1);
  if (first != NOWHERE) append_unsigned(program, (unsigned)first);
  if (second != NOWHERE) append_unsigned(program, (unsigned)second);
}

static void append_changes(bytes *program, const state *old, const state *now) {
  if (now->frame != old->frame || (!now->frame && now->depth != old->depth)) {
    append_operation(program, DW_CFA_def_cfa, now->frame ? RBP : RSP,
                     now->frame ? now->frame : now->depth);
  }
  for (int i = 0; i < RETURN_ADDRESS; i++) {
    if (now->saved[i] == old->saved[i]) continue;
    append_operation(program, (now->saved[i] ? DW_CFA_offset : DW_CFA_restore) | i,
                     now->saved[i] ? now->saved[i] / 8 : NOWHERE, NOWHERE);
  }
  if (now->return_address == old->return_address) return;
  if (now->return_address == RETURN_ADDRESS) {
    append_operation(program, DW_CFA_offset | RETURN_ADDRESS, 1, NOWHERE);
  } else {
    append_operation(program, now->return_address == NOWHERE ? DW_CFA_undefined : DW_CFA_register,
                     RETURN_ADDRESS, now->return_address);
  }
}

static void append_rows(const walk *done, bytes *program) {
  state old = at_entry;
  uint32_t address = 0;
  for (size_t i = 0; i < done->code->count; i++) {
    if (!done->states[i].is_known) continue;
    bytes changes = {0};
    append_changes(&changes, &old, &done->states[i]);
    old = done->states[i];
    if (!changes.size) continue;
    uint32_t distance = done->code->code[i].address - address;
    address += distance;
    append_number(program, distance < 0x40 ? DW_CFA_advance_loc | distance : DW_CFA_advance_loc4,
                  1);
    if (distance >= 0x40) append_number(program, distance, 4);
    append(program, changes.data, changes.size);
    free(changes.data);
  }
}

bool is_signal_return(const section *code) {
  return code->count >= 2 && starts(&code->code[code->count - 2], "mov $0xf,%rax") &&
         starts(&code->code[code->count - 1], "syscall");
}

// The address of a register in the `ucontext_t` that lies at RSP once a handler has returned.
static void append_context_address(bytes *program, int number) {
  static const uint8_t slots[] = {13, 12, 14, 11, 9, 8, 10, 15, 0, 1, 2, 3, 4, 5, 6, 7, 16};
  unsigned offset = 40 + 8 * slots[number];
  const uint8_t code[] = {DW_OP_breg_rsp, (offset & 0x7f) | 0x80, (uint8_t)(offset >> 7)};
  append(program, code, sizeof code);
}

static void describe_signal_frame(bytes *program) {
  append_operation(program, DW_CFA_def_cfa_expression, 4, NOWHERE);
  append_context_address(program, RSP);
  append_number(program, DW_OP_deref, 1);
  for (int number = 0; number <= RETURN_ADDRESS; number++) {
    append_operation(program, DW_CFA_expression, number, 3);
    append_context_address(program, number);
  }
}

bool describe_frames(const section *code, bytes *program) {
  if (is_signal_return(code)) {
    describe_signal_frame(program);
    return true;
  }
  // The rarely run part of a function starts with a stack that only the rest of it knows.
  if (!code->count || strstr(code->name, ".unlikely")) return false;
  walk self = {.code = code, .states = calloc(code->count, sizeof(state)), .is_sound = true};
  if (!self.states) fail("out of memory");
  for (size_t i = 0; i < code->count; i++) {
    self.needs_frame |= loses_rsp(&code->code[i]) || starts(&code->code[i], "leave");
  }
  for (size_t i = 0; i < code->count; i++) {
    const instruction *at = &code->code[i];
    if (self.states[i].is_known) continue;
    if (at->has_label) {
      follow(&self, i, at_entry);
    } else if (self.at_switch.is_known && !is_padding(at)) {
      follow(&self, i, self.at_switch);
    }
  }
  if (self.is_sound) append_rows(&self, program);
  free(self.states);
  return self.is_sound;
}
