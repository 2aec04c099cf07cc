// The whole runtime, and the stubs of the kernel's interfaces.
#ifndef CAPVM_CAPVM_H
#define CAPVM_CAPVM_H

#include <capvm/boot.capnp.h>
#include <capvm/call.h>
#include <capvm/capability.capnp.h>
#include <capvm/capset.h>
#include <capvm/deadline.h>
#include <capvm/devices.capnp.h>
#include <capvm/fault.h>
#include <capvm/job.capnp.h>
#include <capvm/loop.h>
#include <capvm/memory.capnp.h>
#include <capvm/object.h>
#include <capvm/print.h>
#include <capvm/process.h>
#include <capvm/security.capnp.h>
#include <capvm/server.h>
#include <capvm/stream.h>

#if !__STDC_HOSTED__
#include <capvm/freestanding.h>
#include <capvm/thread.h>
#endif

#endif
