// What the processes that descend from one program know of each other: who there is, their groups
// and sessions, and the signals on their way.
//
// The kernel lets a process reach only its children. So the first to fork makes this table in
// shared memory, and it passes down by fork and exec. Nobody else can reach it. Any member can be
// killed at any moment or may scribble on it, so it has no lock, and holds no pointer.
#ifndef LAYER_FAMILY_H
#define LAYER_FAMILY_H

#include "signals/pending.h"

#define MAX_MEMBERS 4096

typedef struct {
  _Atomic int pid;  // Zero if the place is free, and negative until the fork is done.
  int parent;       // Zero if that is no member.
  int group, session;
  _Atomic uint32_t doorbell;
  uint8_t death_signal;  // Sent to it when its parent ends.
  int8_t niceness;
  bool reads_mail;  // Whether it runs this layer, and shares the table.
  bool is_subreaper, has_executed, has_ended, has_shared_memory;
  bool holds_parent;  // After `vfork`, until it executes or ends.
} member;

extern struct family {
  member *self;
  cap_id object;  // Zero before the first fork, and if the table is only a private copy.
} family;

// Starts alone, as a shell starts a command: it leads a group, in the session of init.
void family_start(void);

// Maps the table again after `execve`.
bool family_rejoin(cap_id object);

// Gives the table up, and is alone again.
void family_leave(void);

// Makes a place for a child that is about to be forked.
long family_admit(member **result);
void family_dismiss(member *gone);

member *family_find(int pid);
member *family_next(member *previous);  // Null stands before the first and after the last.
#define FOR_EACH_MEMBER(name) for (member *name = NULL; (name = family_next(name));)

// Sends a signal to a member that reads mail. Gives EAGAIN if too many are on their way.
long family_send(member *to, const signal_info *info);
void family_ring(member *to);

// Takes the oldest signal that was sent to this process.
bool family_receive(signal_info *result);

#endif
