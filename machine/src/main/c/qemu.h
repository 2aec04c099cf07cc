// What we use of the QEMU 5.0 inside Unicorn, which installs no header for it.
//
// The structures mirror only a prefix of the real ones, so they are never allocated here.
// engine_open checks them against Unicorn's public API before any guest runs.
#ifndef CAPVM_QEMU_H
#define CAPVM_QEMU_H

#include <setjmp.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <unicorn/unicorn.h>

#if UC_API_MAJOR == 2 && UC_API_MINOR == 0 && UC_API_PATCH == 1
#define CONTROL_REGISTERS 5
#elif UC_API_MAJOR == 2 && UC_API_MINOR == 1
#define UNICORN_2_1
#define CONTROL_REGISTERS 9
#else
#error "capvm needs Unicorn 2.0.1 or 2.1.x; point PKG_CONFIG_PATH at one of them"
#endif

// Unicorn compiles QEMU once per architecture and gives each copy's symbols a suffix.
#define QEMU(name) __asm__(#name "_x86_64")
// The linker sends QEMU's calls of `name` to the function that is declared with REPLACES. The
// Makefile finds these declarations, so there is no list to keep.
#define REPLACES(name) __asm__("__wrap_" #name "_x86_64")
#define ORIGINAL(name) __asm__("__real_" #name "_x86_64")

enum { RAX, RCX, RDX, RBX, RSP, RBP, RSI, RDI, R11 = 11 };
enum { SEGMENT_FS = 4, SEGMENT_GS = 5 };

struct segment {
  uint32_t selector;
  uint64_t base;
  uint32_t limit, flags;
};

struct x87_register {
  _Alignas(16) uint64_t significand;
  uint16_t exponent;
};

struct float_status {
  uint8_t tininess, rounding, exceptions, precision, flush_outputs, flush_inputs, nan_modes[2];
};

union vector {
  uint64_t words[8];
  float singles[16];
  double doubles[8];
};

// Translated code reaches these in one instruction, as they lie in the unused MPX registers.
struct scratch {
  int64_t fuel;              // guest code bytes that may still run without the dispatcher
  const struct jump *jumps;  // the jump cache of the current address space
  uint64_t last_length;      // of the call or return that has just left a block
  uint64_t last_popped;      // bytes that this return released besides its address
  uint64_t last_repeat;      // the address of the rep instruction that last began a round
  uint64_t unused[3];
};

struct x86_state {  // CPUX86State
  uint64_t regs[16], rip, rflags;
  uint64_t cc_dst, cc_src, cc_src2;  // the arithmetic flags, in lazy form
  uint32_t cc_op;
  int32_t direction;
  uint32_t hflags, hflags2;
  struct segment segments[6], ldt, tr, gdt, idt;
  uint64_t cr[CONTROL_REGISTERS];
  int32_t a20_mask;
  struct scratch scratch;
  uint64_t bndcs[2], bndcfgs, efer;
  int start_init_save;
  unsigned x87_top;
  uint16_t x87_status, x87_control;
  uint8_t x87_empty[8];
  struct x87_register x87[8];
  uint16_t x87_opcode, x87_cs, x87_ds;
  uint64_t x87_ip, x87_dp;
  struct float_status x87_float;
  uint64_t x87_temporary[2];
  struct float_status mmx_float, sse_float;
  uint32_t mxcsr;
  union vector xmm[32], xmm_temporary;
  uint64_t mmx_temporary;
};

enum { CC_OP_EFLAGS = 1, HFLAGS_RING = 3 };

struct cpu {  // CPUState
  int cores, threads;
  void *thread;
  bool run_states[7];
  uint32_t next_cflags, interrupts;
  int stepping;
  int64_t icount[2];
  uint64_t seed;
  sigjmp_buf jump;
  void *address_spaces;
  int address_space_count;
  void *address_space, *memory;
  struct x86_state *state;
};

struct tlb_entry {   // CPUTLBEntry: each tag is the page's address if that access is allowed
  uint64_t tags[3];  // by enum access
#ifdef UNICORN_2_1
  uint64_t physical;
#endif
  uintptr_t to_host;
#ifdef UNICORN_2_1
  uint64_t padding[3];
#endif
};

// In a tag: the entry serves only the access that it was filled for.
#define TLB_ONCE UINT64_C(0x800)

struct tlb {  // CPUTLBDescFast
  uintptr_t mask;
  struct tlb_entry *entries;
};

// QEMU uses only MMU_USER in ring 3, which leaves another mode for the accesses that we guard.
enum { MMU_MODES = 3, MMU_GUARDED = 0, MMU_USER = 1 };

// One TLB per privilege mode ends 16 bytes below the state.
static inline struct tlb *tlbs_of(struct x86_state *state) {
  return (struct tlb *)state - 1 - MMU_MODES;
}

struct block {  // TranslationBlock
  uint64_t pc, cs_base;
  uint32_t flags;
  uint16_t size, instructions;
  uint32_t cflags, trace_state;
  void *code;
  size_t code_size;
  struct block *original;
  uintptr_t page_next[2];
  uint64_t pages[2];  // physical; the second is NO_PAGE unless the block crosses into it
};

#define NO_PAGE UINT64_MAX

struct tcg {  // TCGContext
  void *pools[5];
  int labels, globals, temps, indirects, ops;
  void *jump_tables[4];
  uint32_t reserved_registers, cflags;
  intptr_t frame[5];
  uintptr_t (*enter)(struct x86_state *, void *code);
  char *leave;
  uintptr_t buffer[4];
  char *next_code, *next_data, *buffer_end;
};

enum { TCG_MAX_OPS = 4000, TCG_TYPE_I64 = 1, TCG_LESS = 2, TCG_EQUAL = 8 };

struct tcg_op {  // TCGOp
  uint32_t opcode : 8, inputs : 4, outputs : 4, liveness : 16;
  struct tcg_op *next;
  void *previous;
  uintptr_t arguments[6];
};

enum tcg_opcode {
  OP_LABEL = 1,
  OP_CALL = 2,
  OP_CONSTANT = 64,
  OP_SELECT = 66,
  OP_LOAD_8 = 67,  // those of 16, 32 and 64 bits follow, two apart
  OP_LOAD = 73,
  OP_STORE = 77,
  OP_ADD = 78,
  OP_SUBTRACT = 79,
  OP_AND = 87,
  OP_XOR = 89,
  OP_SHIFT_LEFT = 90,
  OP_SHIFT_RIGHT = 91,
  OP_EXIT = 130,
  OP_JUMP = 132,
  OP_GUEST_LOAD_32,  // these four take a value, an address, and the bits below
  OP_GUEST_STORE_32,
  OP_GUEST_LOAD_64,
  OP_GUEST_STORE_64,
};

enum { GUEST_MODE_BITS = 0xf, GUEST_LOG_SIZE_SHIFT = 4, GUEST_LOG_SIZE_BITS = 3 };

struct decoder {  // DisasContextBase
  struct block *block;
  uint64_t first, next;
  enum { DECODER_CONTINUES, DECODER_FULL, DECODER_ENDED } status;
  int count, limit;
  bool stepping;
};

struct decoder_steps {  // TranslatorOps
  void (*initialize)(struct decoder *, struct cpu *);
  void (*start_block)(struct decoder *, struct cpu *);
  void (*start_instruction)(struct decoder *, struct cpu *);
  void *check_breakpoint;
  void (*translate_instruction)(struct decoder *, struct cpu *);
  void (*end_block)(struct decoder *, struct cpu *);
};

struct block *qemu_find_block(struct cpu *, uint64_t pc, uint64_t cs_base, uint32_t flags,
                              uint32_t cflags) QEMU(tb_htable_lookup);
struct block *qemu_translate(struct cpu *, uint64_t pc, uint64_t cs_base, uint32_t flags,
                             uint32_t cflags) QEMU(tb_gen_code);
struct block *qemu_block_at(struct tcg *, uintptr_t host_pc) QEMU(tcg_tb_lookup);
void qemu_link(struct block *, int exit, void *code) QEMU(tb_set_jmp_target);
void qemu_discard_blocks(uc_engine *, uint64_t start, uint64_t end) QEMU(tb_invalidate_phys_range);
bool qemu_restore_state(struct cpu *, uintptr_t host_pc, bool leaving) QEMU(cpu_restore_state);
uint32_t qemu_fetch_byte(struct x86_state *, uint64_t address) ORIGINAL(cpu_ldub_code);
uint32_t qemu_arithmetic_flags(struct x86_state *, int cc_op) QEMU(cpu_cc_compute_all);
void qemu_apply_x87_control(struct x86_state *) QEMU(update_fp_status);
void qemu_apply_mxcsr(struct x86_state *) QEMU(update_mxcsr_status);

struct tcg_op *tcg_emit(struct tcg *, enum tcg_opcode) QEMU(tcg_emit_op);
struct tcg_op *tcg_insert_before(struct tcg *, struct tcg_op *, enum tcg_opcode)
    QEMU(tcg_op_insert_before);
uintptr_t tcg_new_temp(struct tcg *, int type, bool local) QEMU(tcg_temp_new_internal);
void tcg_free_temp(struct tcg *, uintptr_t temp) QEMU(tcg_temp_free_internal);
uintptr_t tcg_new_label(struct tcg *) QEMU(gen_new_label);
void tcg_branch_if(struct tcg *, int condition, uintptr_t temp_offset, int64_t constant,
                   uintptr_t label) QEMU(tcg_gen_brcondi_i64);

#endif
