// The files that the build signs, and what the cases of the security block share.
#ifndef HOSTILE_HARDENING_H
#define HOSTILE_HARDENING_H

#include "harness.h"

// The suite, signed by each of the image's keys.
#define LOW SUITE "-low"            // protected, trust 10
#define HIGH SUITE "-high"          // protected, trust 20
#define ISOLATED SUITE "-isolated"  // isolated, trust 10

// Unsigned, not a PIE, and not marked for control-flow protection.
#define LEGACY SUITE "-legacy"

// One library under several signatures. Only this folder and /bin/ are approved.
#define LIBRARY(signer) "/lib/approved/" signer

#define WXP BIT(Mitigation_WXP)
#define LSV BIT(Mitigation_LSV)
#define TLP BIT(Mitigation_TLP)
#define PIE BIT(Mitigation_PIE)
#define NO_CHILD_PROCESS BIT(Mitigation_NO_CHILD_PROCESS)
#define CFIB BIT(Mitigation_CFIB)
#define CFIF BIT(Mitigation_CFIF)
#define SML BIT(Mitigation_SML)
#define UI_ACCESS BIT(Mitigation_UI_ACCESS)

// A case whose body runs in a child, started as the arguments say.
#define CASE_IN(name, expected, ...)                                     \
  extern role name##_body;                                               \
  CASE(name, expected) { pass_on_end(START(name##_body, __VA_ARGS__)); } \
  ROLE(name##_body)

// Notes a child's ending, unless that is exit 0.
void pass_on_end(cap_id handle);

// Notes such as "protected/10 (wxp lsv)". The role notes its own.
void note_block(cap_id process);
extern role block_reporter;

// Maps a packaged library as code, and calls it if that is allowed.
cap_status load_library(const char *path);

#endif
