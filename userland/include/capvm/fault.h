// Handling the process's own faults, and interrupts. It needs a ProcessControl among the granted
// capabilities. docs/faults.md has the rules.
#ifndef CAPVM_FAULT_H
#define CAPVM_FAULT_H

#include <capvm/process.capnp.h>
#include <capvm/raw.h>
#include <capvm/status.h>

CAP_BEGIN_DECLS

// Why a thread was stopped, and all its state. Whatever the handler leaves in `mask` and the fields
// after it is what the thread goes on with.
typedef struct {
  uint64_t interrupts;  // The bits that were sent. Zero for a fault.
  uint64_t address;     // What a memory fault tried to reach.
  uint16_t type;        // A FaultType.
  uint8_t vector;       // The number of the x86 exception.
  uint8_t access;       // Of a memory fault: PERMIT_READ, PERMIT_WRITE or PERMIT_EXECUTE.
  bool is_mapped;       // Whether `address` is mapped, though not for that access.
  uint32_t mask;        // The ring's `mask` as it was.
  uint64_t rax, rcx, rdx, rbx, rsp, rbp, rsi, rdi, r8, r9, r10, r11, r12, r13, r14, r15;
  uint64_t rip, rflags, fs_base, gs_base;
  uint8_t fpu[512] __attribute__((aligned(16)));  // As `fxsave64` writes it.
} cap_fault;

CAP_STATIC_ASSERT(offsetof(cap_fault, mask) == 24 && offsetof(cap_fault, rax) == 32 &&
                      sizeof(cap_fault) == 704,
                  "the layout of ABI version 1");

// Returns true if it has dealt with the fault. Otherwise the fault takes its course, and normally
// ends the process with the usual report. After an interrupt, the thread goes on either way.
//
// An interrupt can come in the middle of a call on a capability, or of `malloc`. A handler may use
// those only if the thread masks interrupts around its own uses.
typedef bool cap_fault_handler(cap_fault *fault);

// Sets the handler of all threads. It may be null.
cap_status cap_on_fault(cap_fault_handler *handler);

// Runs `run`, which uses memory that someone else can take away. If an access to those bytes
// faults, `run` is abandoned there and the result is CAP_BAD_ADDRESS. So it should hold no lock.
cap_status cap_try_access(const volatile void *memory, size_t size, void (*run)(void *argument),
                          void *argument);

// Masks the calling thread's interrupts or lets them in, and returns whether they were masked.
bool cap_mask_interrupts(bool masked);

// Goes on with the state in `fault`. Returning from the handler does this.
static inline CAP_NORETURN void cap_resume(const cap_fault *fault) {
  __asm__ volatile("syscall" : : "a"(capvm_SYSCALL_RESUME), "D"(fault) : "rcx", "r11", "memory");
  __builtin_unreachable();
}

CAP_END_DECLS

#endif
