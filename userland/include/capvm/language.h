// What C and C++ spell differently. With these, every header of the SDK and every generated one is
// valid in both.
#ifndef CAPVM_LANGUAGE_H
#define CAPVM_LANGUAGE_H

#ifdef __cplusplus

#define CAP_BEGIN_DECLS extern "C" {
#define CAP_END_DECLS }
#define CAP_C_OR_CXX(c, cxx) cxx
#define CAP_LITERAL(type) type
#define CAP_EMPTY(type) type()
#define CAP_STATIC_ASSERT static_assert

// A newer peer may send a number that the enum does not list, which C++ allows only if it is told.
#define CAP_OPEN_ENUM : unsigned

#else

#define CAP_BEGIN_DECLS
#define CAP_END_DECLS
#define CAP_C_OR_CXX(c, cxx) c
#define CAP_LITERAL(type) (type)
#define CAP_EMPTY(type) ((type){0})
#define CAP_STATIC_ASSERT _Static_assert
#define CAP_OPEN_ENUM

#endif

// A name for a macro's own variable, which no other use of the macro has.
#define CAP_UNIQUE(stem) CAP_JOIN(stem, __COUNTER__)
#define CAP_JOIN(first, second) CAP_JOIN_AS_GIVEN(first, second)
#define CAP_JOIN_AS_GIVEN(first, second) first##second

// Compiled with CAP_EXPORT_STUBS, a generated header defines its one-line stubs as symbols, for a
// language that can call C but not read its headers. They are weak, as headers include each other.
#ifdef CAP_EXPORT_STUBS
#define CAP_STUB __attribute__((weak))
#else
#define CAP_STUB static inline
#endif

// For code that folds to a few instructions once a schema's sizes are known.
#define CAP_INLINE static inline __attribute__((__always_inline__))

#define CAP_NORETURN __attribute__((__noreturn__))

#endif
