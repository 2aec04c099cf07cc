// The capabilities that the process was started with.
#ifndef CAPVM_CAPSET_H
#define CAPVM_CAPSET_H

#include <capvm/raw.h>

CAP_BEGIN_DECLS

// All of them, in the order of the grants. Never null.
const cap_set *cap_granted(void);

// The capability of this name, or zero if there is none or it has another interface. An interface
// id of zero, asked for or held by the client of an untyped endpoint, matches any.
// An interface also matches those that it extends.
cap_id cap_find(const char *name, uint64_t interface_id);

// The first capability with this interface, whatever its name, or zero.
cap_id cap_find_interface(uint64_t interface_id);

// As `cap_find`, but says what is missing on the error stream and exits with 1.
cap_id cap_need(const char *name, uint64_t interface_id);

CAP_END_DECLS

#endif
