// What Java and C share about switch sites and the access log. Sites.java has the same layout.
#ifndef CAPVM_SITES_H
#define CAPVM_SITES_H

#include <stdint.h>

// Both tables are indexed by the low bits of an instruction's address. Two instructions that share
// an entry only cost each other a pause too many or too few, and always the same ones.
enum { MARK_WORDS = 1 << 15, MUTE_ENTRIES = 1 << 14 };

enum { LOG_ENTRIES = 1 << 17, RECENT_ENTRIES = 1 << 12 };

enum site_mode {
  SITES_OFF,
  SITES_PAUSE,
  SITES_PAUSE_AND_NOTE,  // each instruction also notes its address, for the log
};

struct logged_access {
  uint64_t pc, address;
  uint64_t size_and_access;  // size << 1 | enum access
};

struct site_exchange {
  uint64_t mode;  // enum site_mode
  uint64_t logging;
  uint64_t log_count;
  uint64_t marks[MARK_WORDS];  // one bit for each address
  int64_t muted_until[MUTE_ENTRIES];
  struct logged_access log[LOG_ENTRIES];
};

struct sites {
  struct site_exchange shared;

  // Translated code reads the clock as `clock_at_no_fuel - fuel`.
  int64_t clock_at_no_fuel;
  int64_t after_start;  // the least clock at which this run has executed something
  uint64_t noted_pc;
  uint32_t recent[RECENT_ENTRIES];  // by hash, where the log may already have an access
};

#endif
