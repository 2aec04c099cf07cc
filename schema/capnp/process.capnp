@0x86af6aa9428b0892;
# The life cycle of processes and threads.

$import "ring.capnp".cPrefix("capvm");

using CapId = import "ring.capnp".CapId;
using Security = import "security.capnp";

enum KernelSource {
  # An object that the kernel implements. The first four are bound to their holder, and are the only
  # ones that a grant can ask the kernel for. The rest are shared: only init gets them at boot.

  memory @0;          # VirtualMemory
  frames @1;          # FrameAllocator
  manager @2;         # CapabilityManager
  control @3;         # ProcessControl
  console @4;         # Console
  timer @5;           # Timer
  entropy @6;         # Entropy
  spawner @7;         # ProcessSpawner
  bootPackage @8;     # BootPackage
  securityPolicy @9;  # SecurityPolicy
  job @10;            # JobControl, of the whole machine
}

struct CapGrant {
  name @0 :Text;
  interfaceId @1 :UInt64;  # The interface that the child's capability must turn out to have.

  union {
    raw @2 :CapId;            # A copy-transferable capability or an endpoint owner, as it is.
    client @3 :CapId;         # A call-only facet of an endpoint, from its owner or a client.
    kernel @4 :KernelSource;  # A fresh capability bound to the child.
  }

  badge @5 :UInt64;  # Only for a client grant from the owner.
  move @6 :Bool;     # Only for a raw grant: the granter loses the capability.

  nonDelegable @7 :Bool;
  # The child can use the capability, but neither it nor any copy or facet of it can leave the child:
  # not in a message, not in a grant, and not by fork.
}

struct Quota {
  # Bounds on a process and its descendants together. Zero leaves the parent's bound alone.

  slots @0 :UInt32;
  memoryBytes @1 :UInt64;
  queuedMessages @2 :UInt32;
  outstandingCalls @3 :UInt32;
  messageBytes @4 :UInt32;  # Of each message.
  descendants @5 :UInt32;   # Processes, zombies included, and threads beyond the first.
  kernelBytes @6 :UInt64;   # The host memory that the kernel spends on all that they hold.
}

struct Binary {
  union {
    path @0 :Text;  # A packaged file.
    object :group {
      # The first bytes of a MemoryObject.
      id @1 :CapId;
      size @2 :UInt64;
    }
  }
}

enum FaultType {
  memory @0;
  protection @1;
  invalidOpcode @2;
  breakpoint @3;
  arithmetic @4;
  unknownSyscall @5;
  controlFlow @6;
}

struct ExitRecord {
  union {
    exited @0 :Int32;  # The code given to `exit`.
    faulted @1 :FaultType;
    killed @2 :UInt8;  # The reason given to `kill`.
  }

  shellStatus @3 :UInt8;  # The same, numbered as `capvm run` reports it.
}

enum ProcessState {
  new @0;
  runnable @1;
  blocked @2;
  stopped @3;
  traced @4;
  zombie @5;
  dead @6;
}

struct ProcessReport {
  pid @0 :UInt32;
  parentPid @1 :UInt32;
  guid @2 :Data;  # 16 bytes.
  state @3 :ProcessState;
  cpuNanoseconds @4 :UInt64;
  residentPages @5 :UInt64;
  pageFaults @6 :UInt64;
  voluntarySwitches @7 :UInt64;
  forcedSwitches @8 :UInt64;
  protection @9 :Security.ProtectionLevel;
  mitigations @10 :List(Security.Mitigation);
}

interface ProcessSpawner {
  # Makes children of the caller, on the caller's quota.

  spawn @0 (name :Text, binary :Binary, args :List(Text), grants :List(CapGrant),
            environment :List(Text), quota :Quota, stackBytes :UInt32,
            mitigations :List(Security.Mitigation), descriptor :Security.AccessDescriptor,
            job :CapId)
      -> (handle :ProcessHandle, pid :UInt32);
  # `args` is the whole of argv. The stack is 1 MiB if `stackBytes` is zero. With no descriptor,
  # the handle allows everything. With a `job`, the child draws on that and not on the caller's.

  fork @1 () -> (handle :ProcessHandle, pid :UInt32);
  # Copies the caller, with only the calling thread. The call completes in both: the child finds it
  # as the only entry of a fresh ring, with no handle and pid zero.

  limitTo @2 (programs :List(Text)) -> (spawner :ProcessSpawner);
  # Makes a spawner that can spawn only these packaged files, of which there are at most 256. It
  # cannot fork, since the copy could then exec any program.
}

interface ProcessHandle {
  # A parent's hold on a child. It cannot be transferred.

  wait @0 () -> (status :ExitRecord);
  # Completes when the child has ended. Only one wait can be pending.

  kill @1 (reason :UInt8);
  # Ends the child. The reason means nothing to the kernel, and comes back from `wait`.

  grant @2 (grant :CapGrant);
  # Grants as `spawn` does. The child learns of it from `CapabilityManager.nextGrant`.

  stop @3 ();
  resume @4 ();

  waitStopped @5 () -> (state :ProcessState);
  # Completes when the child is stopped or has ended. Only one can be pending.

  restrict @6 (mitigations :List(Security.Mitigation));
  # Turns mitigations on for good: all of them or none.

  inspect @7 () -> (report :ProcessReport);

  interrupt @8 (thread :UInt32, bits :UInt64);
  # As `ProcessControl.interrupt`, for a thread of the child. It takes the same rights as `kill`.
}

struct KeptCap {
  id @0 :CapId;
  name @1 :Text;  # Its name in the new CapSet. With none, it is kept but not listed.
}

interface ProcessControl {
  # The holder's own process.

  inspect @0 () -> (report :ProcessReport);

  exec @1 (binary :Binary, args :List(Text), environment :List(Text), keep :List(KeptCap));
  # Replaces the image and all threads, and releases every capability not kept. Kept ones keep their
  # ids. It completes only if it fails, and then nothing has changed.

  createThread @2 (entry :UInt64, argument :UInt64, stackBytes :UInt32) -> (thread :UInt32);
  # Starts a thread with its own stack (256 KiB if zero), TLS and ring. It enters as a process does,
  # with RDI = its ring, RSI = its id and RDX = `argument`. The first thread of a process is 1.

  exitThread @3 (value :UInt64, detach :Bool);
  # Ends the calling thread and frees its stack. Unless `detach` is set, its value is kept, on the
  # quota, until it is joined. If it was the last thread, the process exits with code 0.

  joinThread @4 (thread :UInt32) -> (value :UInt64);
  # Waits for a thread to end. Only one join of a thread can be pending.

  park @5 (address :UInt64, expected :UInt32, timeoutNanoseconds :UInt64 = 0xffffffffffffffff)
      -> (outcome :ParkOutcome);
  # If the 32-bit word at `address` holds `expected`, waits for `unpark`. In shared memory this works
  # across processes.

  unpark @6 (address :UInt64, count :UInt32) -> (woken :UInt32);

  setSegmentBases @7 (fs :UInt64, gs :UInt64);
  # Sets the calling thread's FS and GS bases.

  setSyscallHandler @8 (entry :UInt64);
  # From now until exec, an unknown syscall jumps to `entry`, with the registers as the instruction
  # left them: RCX is the return address and R11 the flags. Zero turns this off.

  becomeSubreaper @9 ();
  # Adopts the orphans among the holder's descendants.

  waitOrphan @10 () -> (pid :UInt32, guid :Data, status :ExitRecord);
  # Waits until an adopted orphan has ended. That is all that adoption allows.

  dieWithParent @11 ();
  # Asks to be killed when the present parent ends.

  stop @12 ();
  # Stops the process until its parent resumes it.

  restrict @13 (mitigations :List(Security.Mitigation));
  # Turns mitigations on for good: all of them or none.

  note @14 (text :Text);
  # Does nothing but show in a trace.

  setFaultHandler @15 (entry :UInt64);
  # From now until exec, a thread that faults or is interrupted enters `entry`, with its registers
  # saved in a frame that docs/faults.md describes. Zero turns this off.

  setFaultStack @16 (address :UInt64, size :UInt64);
  # Makes the calling thread run the handler on this memory, so that it can survive the overflow of
  # its own stack. Size zero turns this off.

  interrupt @17 (thread :UInt32, bits :UInt64);
  # Makes a thread, or the oldest one if `thread` is zero, enter the handler before it next runs.
  # The bits mean nothing to the kernel. One must be set; undelivered ones are merged.

  enum ParkOutcome {
    woken @0;
    changed @1;
    timedOut @2;
  }
}
