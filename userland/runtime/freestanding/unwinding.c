// Code that is built with -fexceptions refers to these wherever it has a cleanup, as in CAP_CALL.
// Without a C library nothing can throw, so they are never called.

__attribute__((weak)) void _Unwind_Resume(void) { __builtin_trap(); }

__attribute__((weak)) void __gcc_personality_v0(void) { __builtin_trap(); }
