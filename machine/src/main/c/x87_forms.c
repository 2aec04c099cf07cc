// The opcode map of the x87, with the four SSE instructions that save and restore state.
#include <string.h>

#include "x87.h"

// Moving a number whole raises no exception, whatever it is.
static struct x87_result load_extended(const struct x87_operands *in) {
  struct x87_result result = {0};
  memcpy(&result.top, in->memory, X87_REGISTER_BYTES);
  return result;
}

static struct x87_result store_extended(const struct x87_operands *in) {
  memcpy(in->memory, &in->x, X87_REGISTER_BYTES);
  return (struct x87_result){0};
}

static struct x87_result change_sign(const struct x87_operands *in) {
  return (struct x87_result){.top = {in->x.significand, in->x.exponent ^ SIGN}};
}

static struct x87_result clear_sign(const struct x87_operands *in) {
  return (struct x87_result){.top = {in->x.significand, in->x.exponent & ~SIGN}};
}

// clang-format off

// The eight basic operations, for one type of operand.
#define ARITHMETIC(f, type, traits, compare_traits, bytes) {                                  \
    {x87_compute, host_##f##add##type, traits, bytes},                                        \
    {x87_compute, host_##f##mul##type, traits, bytes},                                        \
    {x87_compare, host_##f##com##type, (traits) | SETS_ALL, bytes},                           \
    {x87_compare, host_##f##com##type, (traits) | SETS_ALL | (compare_traits), bytes},        \
    {x87_compute, host_##f##sub##type, traits, bytes},                                        \
    {x87_compute, host_##f##subr##type, traits, bytes},                                       \
    {x87_compute, host_##f##div##type, traits, bytes},                                        \
    {x87_compute, host_##f##divr##type, traits, bytes}}

#define LOAD(function, bytes) {x87_load, function, 0, bytes}
#define STORE(function, traits, bytes) {x87_store, function, STORES | (traits), bytes}
#define RESTORE(action, traits, bytes) {action, NULL, CONTROL | (traits), bytes}
#define SAVE(action, traits, bytes) {action, NULL, CONTROL | NO_WAIT | STORES | (traits), bytes}

enum { FNSAVE_BYTES = ENVIRONMENT_BYTES + 8 * X87_REGISTER_BYTES };

// By the opcode, from d8 to df, and the reg field of ModRM.
static const struct x87_form WITH_MEMORY[8][8] = {
  [0] = ARITHMETIC(f, s, 0, POPS, 4),
  [1] = {LOAD(host_flds, 4), {0}, STORE(host_fstps, 0, 4), STORE(host_fstps, POPS, 4),
         RESTORE(fpu_fldenv, HAS_ENVIRONMENT, ENVIRONMENT_BYTES), RESTORE(fpu_fldcw, 0, 2),
         SAVE(fpu_fnstenv, HAS_ENVIRONMENT, ENVIRONMENT_BYTES), SAVE(fpu_fnstcw, 0, 2)},
  [2] = ARITHMETIC(fi, l, 0, POPS, 4),
  [3] = {LOAD(host_fildl, 4), STORE(host_fisttpl, POPS, 4),
         STORE(host_fistpl, 0, 4), STORE(host_fistpl, POPS, 4),
         {0}, LOAD(load_extended, 10), {0}, STORE(store_extended, POPS, 10)},
  [4] = ARITHMETIC(f, l, 0, POPS, 8),
  [5] = {LOAD(host_fldl, 8), STORE(host_fisttpq, POPS, 8),
         STORE(host_fstpl, 0, 8), STORE(host_fstpl, POPS, 8),
         RESTORE(fpu_frstor, HAS_ENVIRONMENT, FNSAVE_BYTES), {0},
         SAVE(fpu_fnsave, HAS_ENVIRONMENT, FNSAVE_BYTES), SAVE(fpu_fnstsw, 0, 2)},
  [6] = ARITHMETIC(fi, s, 0, POPS, 2),
  [7] = {LOAD(host_filds, 2), STORE(host_fisttps, POPS, 2),
         STORE(host_fistps, 0, 2), STORE(host_fistps, POPS, 2),
         LOAD(x87_fbld, 10), LOAD(host_fildq, 8),
         STORE(host_fbstp, POPS, 10), STORE(host_fistpq, POPS, 8)},
};

// 0f ae, by the reg field.
static const struct x87_form SSE_STATE[4] = {
  SAVE(fpu_fxsave, ALIGNED, sizeof(struct fxsave)),
  RESTORE(fpu_fxrstor, NO_WAIT | ALIGNED, sizeof(struct fxsave)),
  RESTORE(fpu_ldmxcsr, NO_WAIT, 4),
  SAVE(fpu_stmxcsr, 0, 4),
};

#define PLAIN(action, traits) {action, NULL, traits, 0}
#define MOVE_IF PLAIN(x87_move_if, USES_OTHER | USES_FLAGS)
#define COMPARE(function, traits) {x87_compare, function, USES_OTHER | (traits), 0}

// The same, where the r/m field is the i of ST(i). Some rows are aliases that no manual lists.
static const struct x87_form WITH_REGISTER[8][8] = {
  [0] = ARITHMETIC(f, , USES_OTHER, POPS, 0),
  [1] = {PLAIN(x87_load_register, 0), PLAIN(x87_exchange, 0), {0}, PLAIN(x87_store_if_any, POPS)},
  [2] = {MOVE_IF, MOVE_IF, MOVE_IF, MOVE_IF},
  [3] = {MOVE_IF, MOVE_IF, MOVE_IF, MOVE_IF,
         {0}, COMPARE(host_fucom, USES_FLAGS), COMPARE(host_fcom, USES_FLAGS)},
  [4] = ARITHMETIC(f, , USES_OTHER | TO_OTHER, POPS, 0),
  [5] = {PLAIN(x87_free, 0), PLAIN(x87_exchange, 0),
         PLAIN(x87_store_register, 0), PLAIN(x87_store_register, POPS),
         COMPARE(host_fucom, SETS_ALL), COMPARE(host_fucom, SETS_ALL | POPS)},
  [6] = ARITHMETIC(f, , USES_OTHER | TO_OTHER | POPS, POPS_TWICE, 0),
  [7] = {PLAIN(x87_free, POPS), PLAIN(x87_exchange, 0),
         PLAIN(x87_store_register, POPS), PLAIN(x87_store_register, POPS),
         {0}, COMPARE(host_fucom, USES_FLAGS | POPS), COMPARE(host_fcom, USES_FLAGS | POPS)},
};

#define UNARY(function, traits) {x87_compute, function, traits, 0}
#define BINARY(function, traits) {x87_compute, function, USES_OTHER | WITH_ST1 | (traits), 0}

// Those that name no operand, by both of their bytes.
static const struct {
  unsigned code;
  struct x87_form form;
} WITHOUT_OPERANDS[] = {
  {0xd9d0, PLAIN(x87_nothing, 0)},
  {0xd9e0, UNARY(change_sign, 0)},
  {0xd9e1, UNARY(clear_sign, 0)},
  {0xd9e4, {x87_compare, host_ftst, SETS_ALL, 0}},
  {0xd9e5, PLAIN(x87_examine, SETS_ALL)},
  {0xd9e8, LOAD(host_fld1, 0)},
  {0xd9e9, LOAD(host_fldl2t, 0)},
  {0xd9ea, LOAD(host_fldl2e, 0)},
  {0xd9eb, LOAD(host_fldpi, 0)},
  {0xd9ec, LOAD(host_fldlg2, 0)},
  {0xd9ed, LOAD(host_fldln2, 0)},
  {0xd9ee, LOAD(host_fldz, 0)},
  {0xd9f0, UNARY(x87_f2xm1, 0)},
  {0xd9f1, BINARY(x87_fyl2x, TO_OTHER | POPS)},
  {0xd9f2, {x87_compute_two, x87_fptan, SETS_C2, 0}},
  {0xd9f3, BINARY(x87_fpatan, TO_OTHER | POPS)},
  {0xd9f4, {x87_compute_two, host_fxtract, 0, 0}},
  {0xd9f5, BINARY(x87_fprem1, SETS_ALL)},
  {0xd9f6, PLAIN(x87_decrement_top, 0)},
  {0xd9f7, PLAIN(x87_increment_top, 0)},
  {0xd9f8, BINARY(x87_fprem, SETS_ALL)},
  {0xd9f9, BINARY(x87_fyl2xp1, TO_OTHER | POPS)},
  {0xd9fa, UNARY(host_fsqrt, 0)},
  {0xd9fb, {x87_compute_two, x87_fsincos, SETS_C2, 0}},
  {0xd9fc, UNARY(host_frndint, 0)},
  {0xd9fd, BINARY(host_fscale, 0)},
  {0xd9fe, UNARY(x87_fsin, SETS_C2)},
  {0xd9ff, UNARY(x87_fcos, SETS_C2)},
  {0xdae9, COMPARE(host_fucom, SETS_ALL | POPS_TWICE)},
  {0xdbe0, PLAIN(x87_nothing, CONTROL | NO_WAIT)},  // these three meant something before the 387
  {0xdbe1, PLAIN(x87_nothing, CONTROL | NO_WAIT)},
  {0xdbe4, PLAIN(x87_nothing, CONTROL | NO_WAIT)},
  {0xdbe2, PLAIN(fpu_fnclex, CONTROL | NO_WAIT)},
  {0xdbe3, PLAIN(fpu_fninit, CONTROL | NO_WAIT)},
  {0xdfe0, PLAIN(fpu_fnstsw_ax, CONTROL | NO_WAIT)},
};

static const struct x87_form WAIT = PLAIN(x87_nothing, CONTROL);

// clang-format on

const struct x87_form *x87_form_of(const struct encoding *e) {
  enum { FCOMPP = 0xded9 };
  if (e->opcode == OPCODE_FWAIT) return &WAIT;
  if (e->opcode & TWO_BYTE) return &SSE_STATE[e->reg % 4];
  unsigned code = e->opcode << 8 | e->modrm;
  if (code / 8 == FCOMPP / 8 && code != FCOMPP) return NULL;
  const struct x87_form *form =
      &(e->has_memory ? WITH_MEMORY : WITH_REGISTER)[e->opcode % 8][e->reg % 8];
  if (form->action != NULL) return form;
  for (size_t i = 0; i < sizeof WITHOUT_OPERANDS / sizeof *WITHOUT_OPERANDS; i++) {
    if (WITHOUT_OPERANDS[i].code == code) return &WITHOUT_OPERANDS[i].form;
  }
  return NULL;
}
