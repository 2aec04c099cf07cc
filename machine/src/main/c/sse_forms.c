// The opcode map of MMX and SSE, and the functions that run its instructions on the host.
#include <emmintrin.h>
#include <string.h>

#include "real.h"
#include "sse.h"

// Translated code writes registers by halves. A load of both at once would have to wait until
// those stores had reached the cache, so these load each half by itself.
static inline __m128i load_low(const uint64_t *halves) {
  return _mm_loadl_epi64((const __m128i *)halves);
}

static inline __m128i load_both(const uint64_t *halves) {
  __m128i both = load_low(halves);
  __asm__("movhps %1, %0" : "+x"(both) : "m"(halves[1]));
  return both;
}

static inline void store_low(uint64_t *halves, __m128i x) {
  _mm_storel_epi64((__m128i *)halves, x);
}
static inline void store_both(uint64_t *halves, __m128i x) {
  _mm_storeu_si128((__m128i *)halves, x);
}

static inline __m128i source_low(uint64_t low, uint64_t high) {
  (void)high;
  return _mm_cvtsi64_si128(low);
}

static inline __m128i source_both(uint64_t low, uint64_t high) {
  return _mm_unpacklo_epi64(_mm_cvtsi64_si128(low), _mm_cvtsi64_si128(high));
}

#define UNUSED __attribute__((unused))
#define FUNCTION(name)                                                                            \
  static inline uint64_t name(UNUSED uint64_t *target, UNUSED uint64_t low, UNUSED uint64_t high, \
                              UNUSED uintptr_t extra)

// `to` and `from` are `low` or `both`, for the halves of the target and the source that take part.
#define ON_XMM(name, instruction, to, from)                                             \
  FUNCTION(name) {                                                                      \
    __m128i x = load_##to(target);                                                      \
    __asm__ volatile(#instruction " %1, %0" : "+x"(x) : "x"(source_##from(low, high))); \
    store_##to(target, x);                                                              \
    return 0;                                                                           \
  }

#define ON_MMX(name, instruction)                                                                \
  FUNCTION(name) {                                                                               \
    __asm__("movq %0, %%mm0; movq %1, %%mm1;" #instruction " %%mm1, %%mm0; movq %%mm0, %0; emms" \
            : "+m"(*target)                                                                      \
            : "r"(low)                                                                           \
            : "mm0", "mm1");                                                                     \
    return 0;                                                                                    \
  }

#define TO_INTEGER(name, instruction, type, from)                                            \
  FUNCTION(name) {                                                                           \
    type result;                                                                             \
    __asm__ volatile(#instruction " %1, %0" : "=r"(result) : "x"(source_##from(low, high))); \
    return result;                                                                           \
  }

#define FROM_INTEGER(name, instruction, type)                            \
  FUNCTION(name) {                                                       \
    __m128i x = load_low(target);                                        \
    __asm__ volatile(#instruction " %1, %0" : "+x"(x) : "r"((type)low)); \
    store_low(target, x);                                                \
    return 0;                                                            \
  }

#define TO_FLAGS(name, instruction)                                        \
  FUNCTION(name) {                                                         \
    bool carry, parity, zero;                                              \
    __asm__ volatile(#instruction " %4, %3"                                \
                     : "=@ccc"(carry), "=@ccp"(parity), "=@ccz"(zero)      \
                     : "x"(load_low(target)), "x"(source_low(low, high))); \
    return carry | parity << 2 | zero << 6;                                \
  }

// Defines `name` as the function `name_unchecked`, under the guest's MXCSR.
#define CHECKED(name, ...)                                                              \
  FUNCTION(name) {                                                                      \
    static const struct floating_operation OPERATION = {name##_unchecked, __VA_ARGS__}; \
    struct x86_state *state = (struct x86_state *)extra;                                \
    if (__builtin_expect(state->scratch.mxcsr_lent, true)) {                            \
      return name##_unchecked(target, low, high, 0);                                    \
    }                                                                                   \
    return mxcsr_run(target, low, high, state, &OPERATION);                             \
  }

#define NO_LANES LANES_NONE, 0, 0
#define FLOATING(name, instruction, to, from, ...) \
  ON_XMM(name##_unchecked, instruction, to, from) CHECKED(name, __VA_ARGS__)

// The lists below are each used twice: to define functions, and to make rows of the table.
// clang-format off

// Integer instructions that work on MMX registers, and on XMM registers after a 66 prefix.
#define INTEGER_INSTRUCTIONS(X)                                                                    \
  X(0x63, packsswb) X(0x64, pcmpgtb) X(0x65, pcmpgtw) X(0x66, pcmpgtd) X(0x67, packuswb)           \
  X(0x68, punpckhbw) X(0x69, punpckhwd) X(0x6a, punpckhdq) X(0x6b, packssdw)                       \
  X(0x74, pcmpeqb) X(0x75, pcmpeqw) X(0x76, pcmpeqd)                                               \
  X(0xd1, psrlw) X(0xd2, psrld) X(0xd3, psrlq) X(0xd5, pmullw)                                     \
  X(0xd8, psubusb) X(0xd9, psubusw) X(0xda, pminub) X(0xdc, paddusb) X(0xdd, paddusw)              \
  X(0xde, pmaxub) X(0xe0, pavgb) X(0xe1, psraw) X(0xe2, psrad) X(0xe3, pavgw) X(0xe4, pmulhuw)     \
  X(0xe5, pmulhw) X(0xe8, psubsb) X(0xe9, psubsw) X(0xea, pminsw) X(0xec, paddsb) X(0xed, paddsw)  \
  X(0xee, pmaxsw) X(0xf1, psllw) X(0xf2, pslld) X(0xf3, psllq) X(0xf4, pmuludq) X(0xf5, pmaddwd)   \
  X(0xf6, psadbw) X(0xf8, psubb) X(0xf9, psubw) X(0xfa, psubd) X(0xfc, paddb) X(0xfd, paddw)       \
  X(0xfe, paddd)

// The same, but the MMX form reads only four bytes.
#define LOW_UNPACKS(X) X(0x60, punpcklbw) X(0x61, punpcklwd) X(0x62, punpckldq)

// Each of these has four forms: packed or scalar, and single or double.
#define ARITHMETIC(X)                                                                              \
  X(0x51, sqrt, LANES_NONE) X(0x58, add, LANES_ADD) X(0x59, mul, LANES_MULTIPLY)                   \
  X(0x5c, sub, LANES_SUBTRACT) X(0x5d, min, LANES_NONE) X(0x5e, div, LANES_DIVIDE)                 \
  X(0x5f, max, LANES_NONE)

#define COMPARISONS(X)                                                                             \
  X(0, cmpeq) X(1, cmplt) X(2, cmple) X(3, cmpunord) X(4, cmpneq) X(5, cmpnlt) X(6, cmpnle)        \
  X(7, cmpord)

// Packed only, for singles after f2 and doubles after 66.
#define SSE3_ARITHMETIC(X)                                                                         \
  X(0x7c, hadd, LANES_ADD_PAIRS) X(0x7d, hsub, LANES_SUBTRACT_PAIRS)                               \
  X(0xd0, addsub, LANES_SUBTRACT_AND_ADD)

// From a scalar to an integer register of either size: prefix, opcode and bytes of the source.
#define SCALAR_TO_INTEGER(X)                                                                       \
  X(0xf3, 0x2c, 4, cvttss2si) X(0xf2, 0x2c, 8, cvttsd2si)                                          \
  X(0xf3, 0x2d, 4, cvtss2si) X(0xf2, 0x2d, 8, cvtsd2si)

#define DEFINE_INTEGER(opcode, name) ON_MMX(name##_mmx, name) ON_XMM(name, name, both, both)
#define DEFINE_PACKED(opcode, name, lanes)                                                         \
  FLOATING(name##ps, name##ps, both, both, lanes, 4, 4)                                            \
  FLOATING(name##pd, name##pd, both, both, lanes, 8, 2)
#define DEFINE_FOUR_FORMS(opcode, name, lanes)                                                     \
  DEFINE_PACKED(opcode, name, lanes)                                                               \
  FLOATING(name##ss, name##ss, low, low, lanes, 4, 1)                                              \
  FLOATING(name##sd, name##sd, low, low, lanes, 8, 1)
#define DEFINE_COMPARISON(predicate, name) DEFINE_FOUR_FORMS(0xc2, name, LANES_NONE)
#define DEFINE_TO_INTEGER(prefix, opcode, bytes, name)                                             \
  TO_INTEGER(name##_32_unchecked, name, uint32_t, low) CHECKED(name##_32, NO_LANES)                \
  TO_INTEGER(name##_64_unchecked, name, uint64_t, low) CHECKED(name##_64, NO_LANES)
#define DEFINE_FROM_INTEGER(name)                                                                  \
  FROM_INTEGER(name##_32_unchecked, name, int32_t) CHECKED(name##_32, NO_LANES)                    \
  FROM_INTEGER(name##_64_unchecked, name, int64_t) CHECKED(name##_64, NO_LANES)
#define DEFINE_TO_FLAGS(name) TO_FLAGS(name##_unchecked, name) CHECKED(name, NO_LANES)

INTEGER_INSTRUCTIONS(DEFINE_INTEGER)
LOW_UNPACKS(DEFINE_INTEGER)
ARITHMETIC(DEFINE_FOUR_FORMS)
COMPARISONS(DEFINE_COMPARISON)
SSE3_ARITHMETIC(DEFINE_PACKED)
SCALAR_TO_INTEGER(DEFINE_TO_INTEGER)
DEFINE_FROM_INTEGER(cvtsi2ss) DEFINE_FROM_INTEGER(cvtsi2sd)
DEFINE_TO_FLAGS(ucomiss) DEFINE_TO_FLAGS(ucomisd) DEFINE_TO_FLAGS(comiss) DEFINE_TO_FLAGS(comisd)

FLOATING(cvtps2pd, cvtps2pd, both, low, NO_LANES)
FLOATING(cvtpd2ps, cvtpd2ps, both, both, LANES_NARROW, 8, 2)
FLOATING(cvtss2sd, cvtss2sd, low, low, NO_LANES)
FLOATING(cvtsd2ss, cvtsd2ss, low, low, LANES_NARROW, 8, 1)
FLOATING(cvtdq2ps, cvtdq2ps, both, both, NO_LANES)
FLOATING(cvtps2dq, cvtps2dq, both, both, NO_LANES)
FLOATING(cvttps2dq, cvttps2dq, both, both, NO_LANES)
FLOATING(cvtdq2pd, cvtdq2pd, both, low, NO_LANES)
FLOATING(cvtpd2dq, cvtpd2dq, both, both, NO_LANES)
FLOATING(cvttpd2dq, cvttpd2dq, both, both, NO_LANES)
// A conversion to or from MMX is the lower half of one between XMM registers.
FLOATING(cvtpi2ps, cvtdq2ps, low, low, NO_LANES)
FLOATING(cvtps2pi, cvtps2dq, low, low, NO_LANES)
FLOATING(cvttps2pi, cvttps2dq, low, low, NO_LANES)
FLOATING(cvtpd2pi, cvtpd2dq, low, both, NO_LANES)
FLOATING(cvttpd2pi, cvttpd2dq, low, both, NO_LANES)

ON_XMM(punpckhqdq, punpckhqdq, both, both)
ON_XMM(movsldup, movsldup, both, both)
ON_XMM(movshdup, movshdup, both, both)
ON_XMM(movddup, movddup, both, low)
TO_INTEGER(movmskps, movmskps, uint32_t, both)
TO_INTEGER(movmskpd, movmskpd, uint32_t, both)
TO_INTEGER(pmovmskb, pmovmskb, uint32_t, both)

    // clang-format on

    // rcp and rsqrt need only be right to 12 bits, and vendors differ in the rest. Ours are as good
    // as a division. As on hardware, they ignore MXCSR and take denormals for zeros.
    static void approximate(uint64_t *target, uint64_t low, uint64_t high, bool root, int bytes) {
  uint32_t saved = host_mxcsr();
  __m128 x = (__m128)source_both(low, high), result = _mm_set1_ps(1);
  set_host_mxcsr(MXCSR_MASKS | MXCSR_DENORMALS_ARE_ZERO | MXCSR_FLUSH_TO_ZERO);
  if (root) __asm__ volatile("sqrtps %0, %0" : "+x"(x));
  __asm__ volatile("divps %1, %0" : "+x"(result) : "x"(x));
  set_host_mxcsr(saved);
  memcpy(target, &result, bytes);
}

#define PROCEDURE(name, statement) \
  FUNCTION(name) {                 \
    statement;                     \
    return 0;                      \
  }

PROCEDURE(rcpps, approximate(target, low, high, false, 16))
PROCEDURE(rcpss, approximate(target, low, high, false, 4))
PROCEDURE(rsqrtps, approximate(target, low, high, true, 16))
PROCEDURE(rsqrtss, approximate(target, low, high, true, 4))

// The host cannot take an immediate from a variable, so the instructions that have one are in C.

static uint64_t pick_words(uint64_t words, unsigned order) {
  uint64_t result = 0;
  for (int i = 0; i < 4; i++) result |= (words >> 16 * (order >> 2 * i & 3) & 0xffff) << 16 * i;
  return result;
}

// Two of the four doublewords in `low` and `high`.
static uint64_t pick_pair(uint64_t low, uint64_t high, unsigned order) {
  uint32_t first = (order & 2 ? high : low) >> 32 * (order & 1);
  uint32_t second = (order & 8 ? high : low) >> 32 * (order >> 2 & 1);
  return first | (uint64_t)second << 32;
}

static void set_halves(uint64_t *target, uint64_t low, uint64_t high) {
  store_both(target, source_both(low, high));
}

static void shift_bytes(uint64_t *target, uint64_t bytes, bool left) {
  uint128 x = (uint128)target[1] << 64 | target[0];
  x = bytes > 15 ? 0 : left ? x << 8 * bytes : x >> 8 * bytes;
  set_halves(target, x, x >> 64);
}

PROCEDURE(pshufw, target[0] = pick_words(low, extra))
PROCEDURE(pshuflw, set_halves(target, pick_words(low, extra), high))
PROCEDURE(pshufhw, set_halves(target, low, pick_words(high, extra)))
PROCEDURE(pshufd, set_halves(target, pick_pair(low, high, extra), pick_pair(low, high, extra >> 4)))
PROCEDURE(shufps, set_halves(target, pick_pair(target[0], target[1], extra),
                             pick_pair(low, high, extra >> 4)))
PROCEDURE(shufpd, set_halves(target, target[extra & 1], extra & 2 ? high : low))
PROCEDURE(pslldq, shift_bytes(target, low, true))
PROCEDURE(psrldq, shift_bytes(target, low, false))

// clang-format off

#define ROW(prefix, opcode, target, source, bytes, action, traits, function) \
  {prefix, opcode, target, source, bytes, action, traits, 0, function},
#define INLINE(prefix, opcode, target, source, bytes, action) \
  ROW(prefix, opcode, target, source, bytes, action, 0, NULL)
#define ON_VECTORS(prefix, opcode, bytes, action, function) \
  ROW(prefix, opcode, XMM, XMM_OR_MEMORY, bytes, action, 0, function)
#define SHUFFLE(prefix, opcode, function) \
  ROW(prefix, opcode, XMM, XMM_OR_MEMORY, 16, SSE_CALL, HAS_IMMEDIATE, function)

#define LOAD_AND_STORE(prefix, load, store, traits)                   \
  ROW(prefix, load, XMM, XMM_OR_MEMORY, 16, SSE_MOVE, traits, NULL)   \
  ROW(prefix, store, XMM_OR_MEMORY, XMM, 16, SSE_MOVE, traits, NULL)
#define SCALAR_MOVES(prefix, bytes)                                   \
  INLINE(prefix, 0x10, XMM, ONLY_MEMORY, bytes, SSE_MOVE)             \
  INLINE(prefix, 0x10, XMM, ONLY_XMM, bytes, SSE_MOVE_INTO_LOW)       \
  INLINE(prefix, 0x11, XMM_OR_MEMORY, XMM, bytes, SSE_MOVE_INTO_LOW)  \
  INLINE(prefix, 0x2b, ONLY_MEMORY, XMM, bytes, SSE_MOVE)
// What is the same for singles, with no prefix, and for doubles, after 66.
#define PACKED_MOVES_AND_LOGIC(prefix)                                \
  LOAD_AND_STORE(prefix, 0x10, 0x11, UNALIGNED)                       \
  LOAD_AND_STORE(prefix, 0x28, 0x29, 0)                               \
  INLINE(prefix, 0x2b, ONLY_MEMORY, XMM, 16, SSE_MOVE)                \
  INLINE(prefix, 0x12, XMM, ONLY_MEMORY, 8, SSE_MOVE_INTO_LOW)        \
  INLINE(prefix, 0x13, ONLY_MEMORY, XMM, 8, SSE_MOVE)                 \
  INLINE(prefix, 0x16, XMM, ONLY_MEMORY, 8, SSE_LOW_TO_HIGH)          \
  INLINE(prefix, 0x17, ONLY_MEMORY, XMM, 8, SSE_HIGH_TO_LOW)          \
  ON_VECTORS(prefix, 0x54, 16, SSE_AND, NULL)                         \
  ON_VECTORS(prefix, 0x55, 16, SSE_AND_NOT, NULL)                     \
  ON_VECTORS(prefix, 0x56, 16, SSE_OR, NULL)                          \
  ON_VECTORS(prefix, 0x57, 16, SSE_XOR, NULL)
// What is the same for MMX registers, with no prefix, and for XMM registers, after 66.
#define ON_EITHER_KIND(prefix, KIND, bytes)                                                \
  ROW(prefix, 0x6e, KIND, INTEGER_OR_MEMORY, 4, SSE_MOVE, ONLY_32, NULL)                   \
  ROW(prefix, 0x6e, KIND, INTEGER_OR_MEMORY, 8, SSE_MOVE, ONLY_64, NULL)                   \
  ROW(prefix, 0x7e, INTEGER_OR_MEMORY, KIND, 4, SSE_MOVE, ONLY_32, NULL)                   \
  ROW(prefix, 0x7e, INTEGER_OR_MEMORY, KIND, 8, SSE_MOVE, ONLY_64, NULL)                   \
  INLINE(prefix, 0x6f, KIND, KIND##_OR_MEMORY, bytes, SSE_MOVE)                            \
  INLINE(prefix, 0x7f, KIND##_OR_MEMORY, KIND, bytes, SSE_MOVE)                            \
  INLINE(prefix, 0xe7, ONLY_MEMORY, KIND, bytes, SSE_MOVE)                                 \
  INLINE(prefix, 0xdb, KIND, KIND##_OR_MEMORY, bytes, SSE_AND)                             \
  INLINE(prefix, 0xdf, KIND, KIND##_OR_MEMORY, bytes, SSE_AND_NOT)                         \
  INLINE(prefix, 0xeb, KIND, KIND##_OR_MEMORY, bytes, SSE_OR)                              \
  INLINE(prefix, 0xef, KIND, KIND##_OR_MEMORY, bytes, SSE_XOR)                             \
  INLINE(prefix, 0xd4, KIND, KIND##_OR_MEMORY, bytes, SSE_ADD_HALVES)                      \
  INLINE(prefix, 0xfb, KIND, KIND##_OR_MEMORY, bytes, SSE_SUBTRACT_HALVES)                 \
  INLINE(prefix, 0xf7, KIND, ONLY_##KIND, bytes, SSE_MASKED_STORE)                         \
  ROW(prefix, 0xc4, KIND, INTEGER_OR_MEMORY, 2, SSE_INSERT_WORD, HAS_IMMEDIATE, NULL)      \
  ROW(prefix, 0xc5, INTEGER, ONLY_##KIND, bytes, SSE_EXTRACT_WORD, HAS_IMMEDIATE, NULL)    \
  ROW(prefix, 0xd7, INTEGER, ONLY_##KIND, bytes, SSE_CALL, 0, pmovmskb)

#define INTEGER_ROWS(opcode, name, mmx_bytes)                                              \
  ROW(0, opcode, MMX, MMX_OR_MEMORY, mmx_bytes, SSE_CALL, 0, name##_mmx)                   \
  ON_VECTORS(0x66, opcode, 16, SSE_CALL, name)
#define WHOLE_INTEGER_ROWS(opcode, name) INTEGER_ROWS(opcode, name, 8)
#define LOW_UNPACK_ROWS(opcode, name) INTEGER_ROWS(opcode, name, 4)

#define SHIFT_ROW(prefix, opcode, target, reg, function)                                   \
  {prefix, opcode, target, NO_OPERAND, 0, SSE_CALL, HAS_IMMEDIATE | BY_REG_FIELD, reg, function},
#define SHIFT_ROWS(opcode, reg, name)                                                      \
  SHIFT_ROW(0, opcode, ONLY_MMX, reg, name##_mmx) SHIFT_ROW(0x66, opcode, ONLY_XMM, reg, name)

#define FOUR_ROWS(opcode, name, traits, variant)                                           \
  {0, opcode, XMM, XMM_OR_MEMORY, 16, SSE_FLOATING, traits, variant, name##ps},            \
  {0x66, opcode, XMM, XMM_OR_MEMORY, 16, SSE_FLOATING, traits, variant, name##pd},         \
  {0xf3, opcode, XMM, XMM_OR_MEMORY, 4, SSE_FLOATING, traits, variant, name##ss},          \
  {0xf2, opcode, XMM, XMM_OR_MEMORY, 8, SSE_FLOATING, traits, variant, name##sd},
#define ARITHMETIC_ROWS(opcode, name, lanes) FOUR_ROWS(opcode, name, 0, 0)
#define COMPARISON_ROWS(predicate, name)                                                   \
  FOUR_ROWS(0xc2, name, HAS_IMMEDIATE | BY_IMMEDIATE, predicate)
#define SSE3_ROWS(opcode, name, lanes)                                                     \
  ON_VECTORS(0xf2, opcode, 16, SSE_FLOATING, name##ps)                                     \
  ON_VECTORS(0x66, opcode, 16, SSE_FLOATING, name##pd)
#define TO_INTEGER_ROWS(prefix, opcode, bytes, name)                                       \
  ROW(prefix, opcode, INTEGER, XMM_OR_MEMORY, bytes, SSE_FLOATING, ONLY_32, name##_32)     \
  ROW(prefix, opcode, INTEGER, XMM_OR_MEMORY, bytes, SSE_FLOATING, ONLY_64, name##_64)
#define FROM_INTEGER_ROWS(prefix, name)                                                    \
  ROW(prefix, 0x2a, XMM, INTEGER_OR_MEMORY, 4, SSE_FLOATING, ONLY_32, name##_32)           \
  ROW(prefix, 0x2a, XMM, INTEGER_OR_MEMORY, 8, SSE_FLOATING, ONLY_64, name##_64)

// The commonest come first, as the table is searched from the top.
static const struct sse_form FORMS[] = {
  PACKED_MOVES_AND_LOGIC(0) PACKED_MOVES_AND_LOGIC(0x66)
  SCALAR_MOVES(0xf3, 4) SCALAR_MOVES(0xf2, 8)
  ON_EITHER_KIND(0x66, XMM, 16) ON_EITHER_KIND(0, MMX, 8)
  LOAD_AND_STORE(0xf3, 0x6f, 0x7f, UNALIGNED)                                      // movdqu
  ROW(0xf2, 0xf0, XMM, ONLY_MEMORY, 16, SSE_MOVE, UNALIGNED, NULL)                 // lddqu
  INLINE(0xf3, 0x7e, XMM, XMM_OR_MEMORY, 8, SSE_MOVE)                              // movq
  INLINE(0x66, 0xd6, XMM_OR_MEMORY, XMM, 8, SSE_MOVE)                              // movq
  INLINE(0xf3, 0xd6, XMM, ONLY_MMX, 8, SSE_MOVE)                                   // movq2dq
  INLINE(0xf2, 0xd6, MMX, ONLY_XMM, 8, SSE_MOVE)                                   // movdq2q
  INLINE(0, 0x12, XMM, ONLY_XMM, 8, SSE_HIGH_TO_LOW)                               // movhlps
  INLINE(0, 0x16, XMM, ONLY_XMM, 8, SSE_LOW_TO_HIGH)                               // movlhps
  ON_VECTORS(0x66, 0x14, 16, SSE_LOW_TO_HIGH, NULL)                                // unpcklpd
  ON_VECTORS(0x66, 0x6c, 16, SSE_LOW_TO_HIGH, NULL)                                // punpcklqdq
  ON_VECTORS(0x66, 0x15, 16, SSE_CALL, punpckhqdq)                                 // unpckhpd
  ON_VECTORS(0, 0x14, 16, SSE_CALL, punpckldq)                                     // unpcklps
  ON_VECTORS(0, 0x15, 16, SSE_CALL, punpckhdq)                                     // unpckhps
  ON_VECTORS(0x66, 0x6d, 16, SSE_CALL, punpckhqdq)
  ON_VECTORS(0xf3, 0x12, 16, SSE_CALL, movsldup)
  ON_VECTORS(0xf3, 0x16, 16, SSE_CALL, movshdup)
  ON_VECTORS(0xf2, 0x12, 8, SSE_CALL, movddup)
  ROW(0, 0x50, INTEGER, ONLY_XMM, 16, SSE_CALL, 0, movmskps)
  ROW(0x66, 0x50, INTEGER, ONLY_XMM, 16, SSE_CALL, 0, movmskpd)

  ROW(0, 0x70, MMX, MMX_OR_MEMORY, 8, SSE_CALL, HAS_IMMEDIATE, pshufw)
  SHUFFLE(0x66, 0x70, pshufd) SHUFFLE(0xf3, 0x70, pshufhw) SHUFFLE(0xf2, 0x70, pshuflw)
  SHUFFLE(0, 0xc6, shufps) SHUFFLE(0x66, 0xc6, shufpd)

  ARITHMETIC(ARITHMETIC_ROWS)
  ON_VECTORS(0, 0x2e, 4, SSE_SET_FLAGS, ucomiss) ON_VECTORS(0x66, 0x2e, 8, SSE_SET_FLAGS, ucomisd)
  ON_VECTORS(0, 0x2f, 4, SSE_SET_FLAGS, comiss) ON_VECTORS(0x66, 0x2f, 8, SSE_SET_FLAGS, comisd)
  ON_VECTORS(0, 0x52, 16, SSE_CALL, rsqrtps) ON_VECTORS(0xf3, 0x52, 4, SSE_CALL, rsqrtss)
  ON_VECTORS(0, 0x53, 16, SSE_CALL, rcpps) ON_VECTORS(0xf3, 0x53, 4, SSE_CALL, rcpss)
  COMPARISONS(COMPARISON_ROWS)
  SSE3_ARITHMETIC(SSE3_ROWS)

  SCALAR_TO_INTEGER(TO_INTEGER_ROWS)
  FROM_INTEGER_ROWS(0xf3, cvtsi2ss) FROM_INTEGER_ROWS(0xf2, cvtsi2sd)
  ON_VECTORS(0, 0x5a, 8, SSE_FLOATING, cvtps2pd)
  ON_VECTORS(0x66, 0x5a, 16, SSE_FLOATING, cvtpd2ps)
  ON_VECTORS(0xf3, 0x5a, 4, SSE_FLOATING, cvtss2sd)
  ON_VECTORS(0xf2, 0x5a, 8, SSE_FLOATING, cvtsd2ss)
  ON_VECTORS(0, 0x5b, 16, SSE_FLOATING, cvtdq2ps)
  ON_VECTORS(0x66, 0x5b, 16, SSE_FLOATING, cvtps2dq)
  ON_VECTORS(0xf3, 0x5b, 16, SSE_FLOATING, cvttps2dq)
  ON_VECTORS(0x66, 0xe6, 16, SSE_FLOATING, cvttpd2dq)
  ON_VECTORS(0xf3, 0xe6, 8, SSE_FLOATING, cvtdq2pd)
  ON_VECTORS(0xf2, 0xe6, 16, SSE_FLOATING, cvtpd2dq)
  ROW(0, 0x2a, XMM, MMX_OR_MEMORY, 8, SSE_FLOATING, 0, cvtpi2ps)
  ROW(0x66, 0x2a, XMM, MMX_OR_MEMORY, 8, SSE_FLOATING, 0, cvtdq2pd)                // cvtpi2pd
  ROW(0, 0x2c, MMX, XMM_OR_MEMORY, 8, SSE_FLOATING, 0, cvttps2pi)
  ROW(0x66, 0x2c, MMX, XMM_OR_MEMORY, 16, SSE_FLOATING, 0, cvttpd2pi)
  ROW(0, 0x2d, MMX, XMM_OR_MEMORY, 8, SSE_FLOATING, 0, cvtps2pi)
  ROW(0x66, 0x2d, MMX, XMM_OR_MEMORY, 16, SSE_FLOATING, 0, cvtpd2pi)

  INTEGER_INSTRUCTIONS(WHOLE_INTEGER_ROWS)
  LOW_UNPACKS(LOW_UNPACK_ROWS)
  SHIFT_ROWS(0x71, 2, psrlw) SHIFT_ROWS(0x71, 4, psraw) SHIFT_ROWS(0x71, 6, psllw)
  SHIFT_ROWS(0x72, 2, psrld) SHIFT_ROWS(0x72, 4, psrad) SHIFT_ROWS(0x72, 6, pslld)
  SHIFT_ROWS(0x73, 2, psrlq) SHIFT_ROWS(0x73, 6, psllq)
  SHIFT_ROW(0x66, 0x73, ONLY_XMM, 3, psrldq) SHIFT_ROW(0x66, 0x73, ONLY_XMM, 7, pslldq)
  INLINE(0, 0x77, NO_OPERAND, NO_OPERAND, 0, SSE_EMPTY)
};

// clang-format on

static bool allows(enum sse_operand operand, const struct encoding *e) {
  if (operand == ONLY_MEMORY) return e->has_memory;
  return !e->has_memory || (operand != ONLY_XMM && operand != ONLY_MMX);
}

const struct sse_form *sse_form_of(struct encoding *e, unsigned *immediate) {
  unsigned prefix = e->repeat ? e->repeat : e->operand_16 ? PREFIX_OPERAND_16 : 0;
  bool decoded = false;
  for (const struct sse_form *form = FORMS; form < FORMS + sizeof FORMS / sizeof *FORMS; form++) {
    if (form->opcode != e->opcode % TWO_BYTE || form->prefix != prefix) continue;
    if (!decoded && form->action != SSE_EMPTY) {
      decode_operands(e);
      if (form->traits & HAS_IMMEDIATE) *immediate = next_byte(e);
      decoded = true;
    }
    if (form->traits & (e->rex & REX_W ? ONLY_32 : ONLY_64)) continue;
    if ((form->traits & BY_REG_FIELD) && form->variant != e->reg % 8) continue;
    if ((form->traits & BY_IMMEDIATE) && form->variant != *immediate % 8) continue;
    if (allows(form->target, e) && allows(form->source, e)) return form;
  }
  return NULL;
}
