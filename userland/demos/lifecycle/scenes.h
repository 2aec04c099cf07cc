// Each scene runs in a process of its own, and prints what it measures.
#ifndef SCENES_H
#define SCENES_H

#include <capvm/capvm.h>

#define PROGRAM "/bin/lifecycle"
#define PAGE_BYTES 4096
#define MILLISECOND 1000000
#define READ_WRITE (PERMIT_READ | PERMIT_WRITE)

extern cap_id console, timer, spawner, control, memory, frames, manager;

void show_fork(void);
void show_exec(void);
void show_exec_done(char **argv);
void show_threads(void);
void show_states(void);
void show_tree(void);
void show_pids(void);
void show_areas(void);
void show_accounting(void);
void show_leftovers(void);

// What `inspect` reports.
typedef struct {
  uint32_t pid;
  uint32_t parent_pid;
  char guid[9];  // Its first eight digits.
  const char *state;
  uint64_t cpu_nanoseconds;
  uint64_t resident_pages;
  uint64_t page_faults;
  uint64_t voluntary_switches;
  uint64_t forced_switches;
} facts;

facts own_facts(void);
facts facts_of(cap_child child);

// Forks a child that calls `run` and exits with 0.
cap_child start(void (*run)(void));

// Waits for a child, and returns its status as a shell numbers it.
int wait_for(cap_child child);

// Fresh zeroed pages, private or shared.
void *map_pages(size_t pages);
void *map_shared_page(void);

void nap(uint64_t milliseconds);
uint64_t now(void);
_Noreturn void park_for_ever(void);

#endif
