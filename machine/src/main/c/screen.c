// Looks at each instruction before QEMU translates it, and picks out those that QEMU must not see:
// what ring 3 may not do, what it gets wrong or aborts on, what differs between Unicorn's versions,
// and what would read the host.
#include "machine.h"

// The switches below are opcode tables, with a row for each group of instructions.
// clang-format off

static bool may_be_locked(struct encoding *e) {
  switch (e->opcode) {
    case 0x00 ... 0x37:  // add, or, adc, sbb, and, sub, xor
      return e->opcode % 8 < 2 && modrm_is_memory(e);
    case 0x80: case 0x81: case 0x83:  // the same with a constant
      return modrm_is_memory(e) && modrm_operation(e) != 7;
    case 0x86: case 0x87:  // xchg
    case 0x1ab: case 0x1b3: case 0x1bb:  // bts, btr, btc
    case 0x1b0: case 0x1b1:  // cmpxchg
    case 0x1c0: case 0x1c1:  // xadd
    case 0x1c7:  // cmpxchg8b, cmpxchg16b
      return modrm_is_memory(e);
    case 0x1ba:  // bts, btr, btc with a constant
      return modrm_is_memory(e) && modrm_operation(e) >= 5;
    case 0xf6: case 0xf7:  // not, neg
      return modrm_is_memory(e) && modrm_operation(e) / 2 == 1;
    case 0xfe: case 0xff:  // inc, dec
      return modrm_is_memory(e) && modrm_operation(e) < 2;
    default:
      return false;
  }
}

static bool is_privileged(struct encoding *e) {
  switch (e->opcode) {
    case 0x6c ... 0x6f: case 0xe4 ... 0xe7: case 0xec ... 0xef:  // in, out
    case 0xf4: case 0xfa: case 0xfb:  // hlt, cli, sti
    case 0xca: case 0xcb: case 0xcd: case 0xcf:  // far ret, int, iret
    case 0x8e: case 0x1a1: case 0x1a9: case 0x1b2: case 0x1b4: case 0x1b5:  // segment loads
    case 0x100: case 0x102: case 0x103:  // descriptor tables
    case 0x106 ... 0x109:  // clts, sysret, invd, wbinvd
    case 0x120 ... 0x123:  // control and debug registers
    case 0x130: case 0x132: case 0x133: case 0x135:  // wrmsr, rdmsr, rdpmc, sysexit
      return true;
    case 0x101:  // sgdt, lidt, smsw, invlpg, swapgs and the like
      return modrm_is_memory(e) || modrm_operation(e) == 4 || modrm_operation(e) == 6 ||
             peek_byte(e) == 0xf8;
    case 0xff:  // far call, far jump
      return modrm_is_memory(e) && (modrm_operation(e) == 3 || modrm_operation(e) == 5);
    default:
      return false;
  }
}

static bool is_unsupported(struct encoding *e) {
  bool narrow = operand_bytes(e) == 2;
  switch (e->opcode) {
    case 0xc4: case 0xc5:  // VEX, whose extra operand QEMU ignores
    case 0x10e: case 0x10f:  // 3DNow!
    case 0x134: case 0x1aa:  // sysenter, rsm
    case 0x138: case 0x13a: case 0x1b8:  // SSSE3, SSE4, AES, popcnt and later
    case 0x178: case 0x179:  // SSE4a
      return true;
    case 0xc8: {  // a nested enter cannot start over after a fault
      struct encoding ahead = *e;
      next_word(&ahead);
      return next_byte(&ahead) % 32 != 0;
    }
    case 0x101:  // all but rdtscp
      return peek_byte(e) != 0xf9;
    case 0x1ae:  // all but fxsave, fxrstor, ldmxcsr, stmxcsr, clflush and the fences
      if (e->repeat || e->operand_16) return true;
      return modrm_is_memory(e) ? modrm_operation(e) >= 4 && modrm_operation(e) < 7
                                : modrm_operation(e) < 5;
    case 0x8f: case 0xc6: case 0xc7:  // XOP, xabort and xbegin, which QEMU takes for pop and mov
      return modrm_operation(e) != 0;
    case 0x1c3:  // movnti
      return e->repeat || e->operand_16;
    case 0x1c7:  // rdrand, rdseed, rdpid
      return modrm_operation(e) != 1;
    case 0x1c8 ... 0x1cf:  // a 16-bit bswap is undefined
    case 0xc2: case 0xc3: case 0xe8:  // vendors disagree on 16-bit calls and returns
      return narrow;
    case 0xff:
      return modrm_operation(e) == 3 || modrm_operation(e) == 5 ||
             (narrow && modrm_operation(e) == 2);
    default:
      return false;
  }
}

static bool is_x87(struct encoding *e) {
  if (e->opcode == 0x1ae) return modrm_operation(e) < 4;  // fxsave, fxrstor, ldmxcsr, stmxcsr
  return e->opcode == OPCODE_FWAIT || (e->opcode >= 0xd8 && e->opcode <= 0xdf);
}

static bool is_sse(const struct encoding *e) {
  switch (e->opcode) {
    case 0x110 ... 0x117: case 0x128 ... 0x12f: case 0x139: case 0x150 ... 0x17f:
    case 0x1c2: case 0x1c4 ... 0x1c6: case 0x1d0 ... 0x1ff:
      return true;
    default:
      return false;
  }
}

static bool is_shift(const struct encoding *e) {
  return (e->opcode | 1) == 0xc1 || (e->opcode >= 0xd0 && e->opcode <= 0xd3);
}

static bool rotates_memory(struct encoding *e) {
  return is_shift(e) && modrm_is_memory(e) && modrm_operation(e) / 2 == 1;
}

// QEMU keeps flags in a lazy form. These instructions either convert it in place and may then
// fault, which would corrupt it, or set undefined flags in a way that depends on it.
static bool needs_plain_flags(struct encoding *e) {
  switch (e->opcode) {
    case 0x190 ... 0x19f:  // setcc
      return modrm_is_memory(e);
    case 0x1a3: case 0x1ab: case 0x1b3: case 0x1ba: case 0x1bb:  // bt, bts, btr, btc
      return true;
    default:
      return rotates_memory(e);
  }
}

// clang-format on

// loopne, loope and cmpxchg8b/16b assume that the lazy form is in memory, as it is between blocks.
static bool must_start_block(unsigned opcode) { return (opcode | 1) == 0xe1 || opcode == 0x1c7; }

static enum stop refusal_of(struct encoding *e) {
  unsigned opcode = e->opcode;
  if (e->lock && !may_be_locked(e)) return STOP_INVALID_OPCODE;
  // Hardware ignores a REX prefix that is not the last, and only Unicorn 2.1 does the same.
  if (e->rex_end != 0 && e->rex_end != e->prefix_end) return STOP_INVALID_OPCODE;
  if (opcode == 0xcc || (opcode == 0xcd && peek_byte(e) == 3)) return STOP_BREAKPOINT;
  if (opcode == 0xf1) return STOP_DEBUG;
  if (is_privileged(e)) return STOP_GENERAL_PROTECTION;
  if (is_unsupported(e)) return STOP_INVALID_OPCODE;
  return KEEP_RUNNING;
}

static enum exit checked_exit(struct encoding *e) {
  unsigned opcode = e->opcode;
  uint64_t checks = e->machine->exchange.context.checks;
  bool tracked = opcode == 0xff && (checks & CHECK_BRANCHES) && !e->notrack;
  bool call = opcode == 0xe8 || (opcode == 0xff && modrm_operation(e) == 2);
  if (tracked && call) return EXIT_TRACKED_CALL;
  if (tracked && modrm_operation(e) == 4) return EXIT_TRACKED_JUMP;
  if (!(checks & CHECK_RETURNS)) return EXIT_LOOKUP;
  if (call) return EXIT_CALL;
  return opcode == 0xc2 || opcode == 0xc3 ? EXIT_RETURN : EXIT_LOOKUP;
}

static struct instruction emulated(enum exit exit, int length) {
  return (struct instruction){.refusal = KEEP_RUNNING, .exit = exit, .skipped = length};
}

// Reads as much more of the instruction as its correction needs.
static enum correction correction_for(struct encoding *e) {
  if (rotates_memory(e)) return CORRECT_ROTATION;
  switch (e->opcode) {
    case 0xc8:
      return CORRECT_ENTER;
    case 0x1a4:
    case 0x1ac:
      decode_operands(e);
      next_byte(e);
      return CORRECT_DOUBLE_SHIFT;
    case 0x1b1:
      decode_operands(e);
      return operand_bytes(e) == 4 ? CORRECT_COMPARE_EXCHANGE : CORRECT_NOTHING;
    case 0x1bc:
    case 0x1bd:
      decode_operands(e);
      return operand_bytes(e) == 4 && e->repeat != PREFIX_REP ? CORRECT_BIT_SCAN : CORRECT_NOTHING;
    case 0x1ae:
      decode_operands(e);
      return e->has_memory && e->reg % 8 == 7 ? CORRECT_CACHE_FLUSH : CORRECT_NOTHING;
    default:
      return CORRECT_NOTHING;
  }
}

// Whether the instruction at `pc`, which has just tried to load from memory, would store there too.
bool modifies_memory(struct machine *m, uint64_t pc) {
  struct encoding e = decode_opcode(m, pc);
  bool double_shift = (e.opcode | 9) == 0x1ad;
  return double_shift || is_shift(&e) || may_be_locked(&e);
}

struct instruction screen(struct machine *m, uint64_t pc) {
  struct instruction result = {.refusal = KEEP_RUNNING, .translate = translate_integer};
  if ((m->state->hflags & HFLAGS_RING) == 0) {  // the iretq that starts the machine
    result.exit = EXIT_FLAGS;
    return result;
  }
  result.encoding = decode_opcode(m, pc);
  struct encoding *e = &result.encoding;
  unsigned opcode = e->opcode;
  result.refusal = refusal_of(e);
  if (result.refusal != KEEP_RUNNING) return result;

  if (is_sse(e)) result.translate = translate_sse;
  if (is_x87(e)) {
    screen_x87(&result);
    return result;
  }

  result.exit = checked_exit(e);
  result.atomic = e->lock || ((opcode | 1) == 0x87 && modrm_is_memory(e));
  result.starts_block = must_start_block(opcode);
  result.needs_plain_flags = needs_plain_flags(e);
  result.correction = correction_for(e);
  switch (opcode) {
    case 0x105:
      return emulated(EXIT_SYSCALL, e->length);
    case 0x1a2:
      return emulated(EXIT_CPUID, e->length);
    case 0x131:
      return emulated(EXIT_RDTSC, e->length);
    case 0x101:
      return emulated(EXIT_RDTSCP, e->length + 1);
    case 0x90:  // pause would leave QEMU's loop
      return e->repeat && !(e->rex & REX_B) ? emulated(EXIT_LOOKUP, e->length) : result;
    case 0x118:  // QEMU refuses a prefetch of a register, which does nothing
      return modrm_is_memory(e) ? result : emulated(EXIT_LOOKUP, e->length + 1);
    case 0x9d:
      result.exit = EXIT_FLAGS;
      break;
    case 0xc2:
      result.popped = next_word(e);
      break;
    case 0xa4 ... 0xa7:
    case 0xaa ... 0xaf:
      result.repeats = e->repeat != 0;
      result.moves = (opcode | 1) == 0xa5;
      if (e->repeat == PREFIX_REP && !e->segment && !e->address_32 &&
          (result.moves || (opcode | 1) == 0xab)) {
        result.bulk_size = opcode % 2 == 0 ? 1 : operand_bytes(e);
      }
      break;
  }
  return result;
}
