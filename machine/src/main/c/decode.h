// The parts of an instruction's encoding, read from the guest's code.
#ifndef CAPVM_DECODE_H
#define CAPVM_DECODE_H

#include <stdbool.h>
#include <stdint.h>

enum { MAX_INSTRUCTION_BYTES = 15 };

// Added to an opcode that follows the escape byte 0f.
enum { TWO_BYTE = 0x100 };

enum { OPCODE_FWAIT = 0x9b };

enum {
  PREFIX_DS = 0x3e,
  PREFIX_FS = 0x64,
  PREFIX_GS = 0x65,
  PREFIX_OPERAND_16 = 0x66,
  PREFIX_LOCK = 0xf0,
  PREFIX_REPNE = 0xf2,
  PREFIX_REP = 0xf3,
};

enum { REX_B = 1, REX_X = 2, REX_R = 4, REX_W = 8 };

// In place of a base register, as is NO_REGISTER.
enum { RIP_RELATIVE = -2 };

// An instruction is read only as far as there is need, and `length` is how far that is. No byte is
// fetched unless the instruction is known to have it, so a fault in fetching is the real one.
struct encoding {
  struct machine *machine;
  uint64_t pc;
  int length;

  unsigned opcode;
  bool lock, notrack, operand_16, address_32;
  uint8_t repeat;   // the last of PREFIX_REP and PREFIX_REPNE, or 0
  uint8_t segment;  // the last of PREFIX_FS and PREFIX_GS, or 0; the others have no effect
  uint8_t rex;
  int rex_end, prefix_end;

  // The rest is filled in by decode_operands.
  unsigned modrm;
  unsigned reg, rm;  // with their bits from REX
  bool has_memory;   // r/m is no register, but the address that the fields below add up to
  int base, index, scale;
  int32_t displacement;
};

// Reads the prefixes and the opcode.
struct encoding decode_opcode(struct machine *, uint64_t pc);

// Reads the ModRM byte, and the address that may follow it.
void decode_operands(struct encoding *);

unsigned peek_byte(const struct encoding *);
unsigned next_byte(struct encoding *);
unsigned next_word(struct encoding *);

// These two look at a ModRM byte that has not been read yet.
static inline unsigned modrm_operation(const struct encoding *e) { return peek_byte(e) >> 3 & 7; }
static inline bool modrm_is_memory(const struct encoding *e) { return peek_byte(e) < 0xc0; }

// The size of an integer operand, for an opcode that does not fix it.
static inline int operand_bytes(const struct encoding *e) {
  return e->rex & REX_W ? 8 : e->operand_16 ? 2 : 4;
}

#endif
