// Looks at each instruction before QEMU translates it, and picks out those that QEMU must not see:
// what ring 3 may not do, what it gets wrong or aborts on, what differs between Unicorn's versions,
// and what would read the host.
#include "machine.h"

enum { MAX_LENGTH = 15, TWO_BYTE = 0x100 };

struct reader {
  struct machine *machine;
  uint64_t pc;
  int length;
  bool lock, rep, repne, notrack, operand_16, odd_addressing, rex_w, rex_b;
  int rex_end, prefix_end;
};

// Fetches only bytes that the instruction is known to have, so a fault here is the real one.
static unsigned peek(struct reader *r) {
  if (r->length == MAX_LENGTH) escape(r->machine, STOP_GENERAL_PROTECTION, 0);
  return qemu_fetch_byte(r->machine->state, r->pc + r->length);
}

static unsigned next(struct reader *r) {
  unsigned byte = peek(r);
  r->length++;
  return byte;
}

static unsigned next_word(struct reader *r) {
  unsigned low = next(r);
  return next(r) << 8 | low;
}

static unsigned modrm_operation(struct reader *r) { return peek(r) >> 3 & 7; }
static bool modrm_is_memory(struct reader *r) { return peek(r) < 0xc0; }

// The switches below are opcode tables, with a row for each group of instructions.
// clang-format off

static unsigned read_opcode(struct reader *r) {
  for (;;) {
    r->prefix_end = r->length;
    unsigned byte = next(r);
    switch (byte) {
      case 0xf0: r->lock = true; break;
      case 0xf2: r->repne = true; break;
      case 0xf3: r->rep = true; break;
      case 0x3e: r->notrack = true; break;
      case 0x66: r->operand_16 = true; break;
      case 0x64: case 0x65: case 0x67: r->odd_addressing = true; break;
      case 0x26: case 0x2e: case 0x36: break;
      case 0x40 ... 0x4f:
        r->rex_w = byte & 8;
        r->rex_b = byte & 1;
        r->rex_end = r->length;
        break;
      case 0x0f:
        return TWO_BYTE | next(r);
      default:
        return byte;
    }
  }
}

static bool may_be_locked(struct reader *r, unsigned opcode) {
  switch (opcode) {
    case 0x00 ... 0x37:  // add, or, adc, sbb, and, sub, xor
      return opcode % 8 < 2 && modrm_is_memory(r);
    case 0x80: case 0x81: case 0x83:  // the same with a constant
      return modrm_is_memory(r) && modrm_operation(r) != 7;
    case 0x86: case 0x87:  // xchg
    case 0x1ab: case 0x1b3: case 0x1bb:  // bts, btr, btc
    case 0x1b0: case 0x1b1:  // cmpxchg
    case 0x1c0: case 0x1c1:  // xadd
    case 0x1c7:  // cmpxchg8b, cmpxchg16b
      return modrm_is_memory(r);
    case 0x1ba:  // bts, btr, btc with a constant
      return modrm_is_memory(r) && modrm_operation(r) >= 5;
    case 0xf6: case 0xf7:  // not, neg
      return modrm_is_memory(r) && modrm_operation(r) / 2 == 1;
    case 0xfe: case 0xff:  // inc, dec
      return modrm_is_memory(r) && modrm_operation(r) < 2;
    default:
      return false;
  }
}

static bool is_privileged(struct reader *r, unsigned opcode) {
  switch (opcode) {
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
      return modrm_is_memory(r) || modrm_operation(r) == 4 || modrm_operation(r) == 6 ||
             peek(r) == 0xf8;
    case 0xff:  // far call, far jump
      return modrm_is_memory(r) && (modrm_operation(r) == 3 || modrm_operation(r) == 5);
    default:
      return false;
  }
}

static bool is_unsupported(struct reader *r, unsigned opcode) {
  bool narrow = r->operand_16 && !r->rex_w;
  switch (opcode) {
    case 0xc4: case 0xc5:  // VEX, whose extra operand QEMU ignores
    case 0x10e: case 0x10f:  // 3DNow!
    case 0x134: case 0x1aa:  // sysenter, rsm
    case 0x138: case 0x13a: case 0x1b8:  // SSSE3, SSE4, AES, popcnt and later
    case 0x178: case 0x179:  // SSE4a
      return true;
    case 0xc8:  // a nested enter cannot start over after a fault
      next_word(r);
      return next(r) % 32 != 0;
    case 0x101:  // all but rdtscp
      return peek(r) != 0xf9;
    case 0x1ae:  // all but fxsave, fxrstor, ldmxcsr, stmxcsr, clflush and the fences
      if (r->rep || r->repne || r->operand_16) return true;
      return modrm_is_memory(r) ? modrm_operation(r) >= 4 && modrm_operation(r) < 7
                                : modrm_operation(r) < 5;
    case 0x1c7:  // rdrand, rdseed, rdpid
      return modrm_operation(r) != 1;
    case 0x1c8 ... 0x1cf:  // a 16-bit bswap is undefined
    case 0xc2: case 0xc3: case 0xe8:  // vendors disagree on 16-bit calls and returns
      return narrow;
    case 0xff:
      return modrm_operation(r) == 3 || modrm_operation(r) == 5 ||
             (narrow && modrm_operation(r) == 2);
    default:
      return false;
  }
}

static bool rotates_memory(struct reader *r, unsigned opcode) {
  bool shifts = opcode == 0xc0 || opcode == 0xc1 || (opcode >= 0xd0 && opcode <= 0xd3);
  return shifts && modrm_is_memory(r) && modrm_operation(r) / 2 == 1;
}

// QEMU keeps flags in a lazy form. These instructions either convert it in place and may then
// fault, which would corrupt it, or set undefined flags in a way that depends on it.
static bool needs_plain_flags(struct reader *r, unsigned opcode) {
  switch (opcode) {
    case 0x190 ... 0x19f:  // setcc
      return modrm_is_memory(r);
    case 0x1a3: case 0x1ab: case 0x1b3: case 0x1ba: case 0x1bb:  // bt, bts, btr, btc
      return true;
    default:
      return rotates_memory(r, opcode);
  }
}

// clang-format on

// loopne, loope and cmpxchg8b/16b assume that the lazy form is in memory, as it is between blocks.
static bool must_start_block(unsigned opcode) { return (opcode | 1) == 0xe1 || opcode == 0x1c7; }

static enum stop refusal_of(struct reader *r, unsigned opcode) {
  if (r->lock && !may_be_locked(r, opcode)) return STOP_INVALID_OPCODE;
  // Hardware ignores a REX prefix that is not the last, and only Unicorn 2.1 does the same.
  if (r->rex_end != 0 && r->rex_end != r->prefix_end) return STOP_INVALID_OPCODE;
  if (opcode == 0xcc || (opcode == 0xcd && peek(r) == 3)) return STOP_BREAKPOINT;
  if (opcode == 0xf1) return STOP_DEBUG;
  if (is_privileged(r, opcode)) return STOP_GENERAL_PROTECTION;
  if (is_unsupported(r, opcode)) return STOP_INVALID_OPCODE;
  return KEEP_RUNNING;
}

static enum exit checked_exit(struct reader *r, unsigned opcode) {
  uint64_t checks = r->machine->exchange.context.checks;
  bool tracked = opcode == 0xff && (checks & CHECK_BRANCHES) && !r->notrack;
  bool call = opcode == 0xe8 || (opcode == 0xff && modrm_operation(r) == 2);
  if (tracked && call) return EXIT_TRACKED_CALL;
  if (tracked && modrm_operation(r) == 4) return EXIT_TRACKED_JUMP;
  if (!(checks & CHECK_RETURNS)) return EXIT_LOOKUP;
  if (call) return EXIT_CALL;
  return opcode == 0xc2 || opcode == 0xc3 ? EXIT_RETURN : EXIT_LOOKUP;
}

static struct instruction emulated(enum exit exit, int length) {
  return (struct instruction){.refusal = KEEP_RUNNING, .exit = exit, .skipped = length};
}

struct instruction screen(struct machine *m, uint64_t pc) {
  struct instruction result = {.refusal = KEEP_RUNNING};
  if ((m->state->hflags & HFLAGS_RING) == 0) {  // the iretq that starts the machine
    result.exit = EXIT_FLAGS;
    return result;
  }
  struct reader r = {.machine = m, .pc = pc};
  unsigned opcode = read_opcode(&r);
  result.refusal = refusal_of(&r, opcode);
  if (result.refusal != KEEP_RUNNING) return result;

  result.exit = checked_exit(&r, opcode);
  result.atomic = r.lock || ((opcode | 1) == 0x87 && modrm_is_memory(&r));
  result.starts_block = must_start_block(opcode);
  result.rotates_memory = rotates_memory(&r, opcode);
  result.needs_plain_flags = needs_plain_flags(&r, opcode);
  switch (opcode) {
    case 0x105:
      return emulated(EXIT_SYSCALL, r.length);
    case 0x1a2:
      return emulated(EXIT_CPUID, r.length);
    case 0x131:
      return emulated(EXIT_RDTSC, r.length);
    case 0x101:
      return emulated(EXIT_RDTSCP, r.length + 1);
    case 0x90:  // pause would leave QEMU's loop
      return r.rep && !r.rex_b ? emulated(EXIT_LOOKUP, r.length) : result;
    case 0x9d:
      result.exit = EXIT_FLAGS;
      break;
    case 0xc2:
      result.popped = next_word(&r);
      break;
    case 0xa4 ... 0xa7:
    case 0xaa ... 0xaf:
      result.repeats = r.rep || r.repne;
      result.moves = (opcode | 1) == 0xa5;
      if (r.rep && !r.odd_addressing && (result.moves || (opcode | 1) == 0xab)) {
        result.bulk_size = opcode % 2 == 0 ? 1 : r.rex_w ? 8 : r.operand_16 ? 2 : 4;
        result.length = r.length;
      }
      break;
  }
  return result;
}
