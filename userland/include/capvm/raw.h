// The guest ABI as it is: byte layouts, the syscalls, and a ring that checks nothing.
//
// This is the layer for tests that lie to the kernel. Anything else wants <capvm/call.h>.
#ifndef CAPVM_RAW_H
#define CAPVM_RAW_H

#include <capvm/ring.capnp.h>

CAP_BEGIN_DECLS

#define CAP_SUBMISSIONS 16
#define CAP_COMPLETIONS 32
#define CAP_FLAG_EXCEPTION 1
#define CAP_MASK_INTERRUPTS 1u
#define CAP_MASK_FAULTS 2u
#define CAP_FLAG_FINAL 2
#define CAP_FLAG_WATCH 4
#define CAP_FLAG_INTERRUPT 8
#define CAP_PROMISE_PATH 5
#define CAP_FOREVER UINT64_MAX

typedef struct {
  uint8_t opcode;
  uint8_t flags;
  uint16_t method;
  uint16_t transfer_count;
  union {
    uint16_t reserved;
    uint16_t promise_count;
  };
  uint64_t user_data;
  cap_id cap;
  const void *message;
  uint32_t message_size;
  uint32_t result_size;
  void *result;
  union {
    uint64_t interface_id;
    uint64_t call_id;
    uint64_t cancelled_user_data;
  };
  union {
    uint64_t reserved_tail;
    uint64_t timeout_ns;
  };
} cap_submission;

// A capability that a CALL will return, as the ring takes it.
typedef struct __attribute__((may_alias)) {
  uint32_t id;
  uint16_t length;
  uint16_t path[CAP_PROMISE_PATH];
} cap_promise_record;

typedef struct {
  uint64_t user_data;
  int32_t result;
  uint16_t flags;
  uint16_t cap_count;
  uint64_t reserved[2];
} cap_completion;

typedef struct {
  uint32_t magic;
  uint16_t version;
  uint32_t submission_entries;
  uint32_t completion_entries;
  volatile uint32_t submission_head;
  volatile uint32_t submission_tail;
  volatile uint32_t completion_head;
  volatile uint32_t completion_tail;
  cap_id handled_endpoint;  // These two tell traces which call the thread is handling.
  uint64_t handled_call_id;
  volatile uint32_t mask;  // What is kept from the fault handler.
  uint32_t reserved_tail[3];
  cap_submission submissions[CAP_SUBMISSIONS];
  cap_completion completions[CAP_COMPLETIONS];
} cap_ring;

enum { CAP_RECV_CALL, CAP_RECV_OBJECT_CALL, CAP_RECV_DROPPED, CAP_RECV_CANCELLED };

// What RECV puts before the message.
typedef struct __attribute__((may_alias)) {
  uint64_t call_id;
  uint64_t badge;
  uint64_t interface_id;
  uint16_t method;
  uint16_t kind;
  uint32_t result_size;
} cap_recv_header;

typedef struct {
  cap_id id;
  uint64_t interface_id;
  char name[capvm_MAX_NAME_BYTES + 1];
} cap_set_entry;

typedef struct {
  uint32_t magic;
  uint16_t version;
  uint16_t entry_size;
  uint32_t count;
  cap_set_entry entries[capvm_MAX_GRANTS];
} cap_set;

typedef struct {
  uint32_t argc;
  uint32_t envc;
  char strings[CAP_C_OR_CXX(, 1)];  // Standard C++ has no flexible array members.
} cap_arguments;

CAP_STATIC_ASSERT(sizeof(cap_submission) == 64 && sizeof(cap_completion) == 32 &&
                      offsetof(cap_ring, completions) == 1088 && sizeof(cap_recv_header) == 32 &&
                      offsetof(cap_set, entries[1]) == 80 &&
                      CAP_MESSAGE_CAPS == capvm_MAX_TRANSFERS,
                  "the layouts of ABI version 1");

// Ends the process at once.
static inline CAP_NORETURN void cap_exit(int code) {
  // The second instruction keeps the place after the syscall in this function, for a backtrace.
  __asm__ volatile("syscall; ud2"
                   :
                   : "a"(capvm_SYSCALL_EXIT), "D"((int64_t)code)
                   : "rcx", "r11", "memory");
  __builtin_unreachable();
}

// Returns the number of completions in the ring, or a negated RingError.
static inline int64_t cap_enter(uint64_t min_complete, uint64_t timeout_ns) {
  int64_t result;
  __asm__ volatile("syscall"
                   : "=a"(result)
                   : "0"(capvm_SYSCALL_ENTER), "D"(min_complete), "S"(timeout_ns)
                   : "rcx", "r11", "memory");
  return result;
}

// Adds an entry, unless the queue is full.
static inline bool cap_ring_push(cap_ring *ring, const cap_submission *submission) {
  uint32_t tail = ring->submission_tail;
  if (tail - ring->submission_head >= CAP_SUBMISSIONS) return false;
  ring->submissions[tail % CAP_SUBMISSIONS] = *submission;
  // The end of a time slice drains the ring, so everything must be written before the tail moves.
  __asm__ volatile("" ::: "memory");
  ring->submission_tail = tail + 1;
  return true;
}

// Takes the oldest completion, if there is one.
static inline bool cap_ring_pop(cap_ring *ring, cap_completion *completion) {
  uint32_t head = ring->completion_head;
  if (head == ring->completion_tail) return false;
  __asm__ volatile("" ::: "memory");
  *completion = ring->completions[head % CAP_COMPLETIONS];
  __asm__ volatile("" ::: "memory");
  ring->completion_head = head + 1;
  return true;
}

CAP_END_DECLS

#endif
