@0xc6d1f0a47b3e9d25;
# The records of a dump file, which docs/dumps.md describes. Guests never see them.

using Process = import "process.capnp";
using Security = import "security.capnp";

struct DumpRecord {
  # One message of a dump. A record refers only to records before it.

  union {
    machine @0 :Machine;            # The first record.
    schemas @1 :Data;               # A CodeGeneratorRequest.
    file @2 :File;                  # Numbered from zero in order of appearance.
    sharedObject @3 :SharedObject;  # Numbered likewise.
    dead @4 :Identity;
    process @5 :Member;             # In order of pid. The next three belong to the last of these.
    thread @6 :Thread;
    caps @7 :List(Cap);
    areas @8 :List(Area);
    frames @9 :Frames;              # In order of group.
  }

  struct Machine {
    occasion @0 :Text;
    time @1 :UInt64;
    ramBytes @2 :UInt64;
    framesInUse @3 :UInt32;
    frameLimit @4 :UInt32;  # No frame from this one on was ever used.
    pidMax @5 :UInt32;
    currentPid @6 :UInt32;
    currentThread @7 :UInt32;
    approvedPrefixes @8 :List(Text);
    faulted @9 :Faulted;    # Null unless a fault is about to end its process.
    jobs @10 :List(Job);    # Each comes before those inside it.
  }

  struct Job {
    id @0 :UInt64;
    parent @1 :UInt64;  # Zero for the machine's.
    name @2 :Text;
    ended @3 :Bool;
    weight @4 :UInt32;
    budgetNanoseconds @5 :UInt64;
    periodNanoseconds @6 :UInt64;
    cpuNanoseconds @7 :UInt64;
    pids @8 :List(UInt32);
    uses @9 :List(Use);
  }

  struct Use {
    resource @0 :Text;  # Its key in a manifest's quota.
    used @1 :UInt64;
    reserved @2 :UInt64;
    limit @3 :UInt64;   # Zero for none.
  }

  struct Faulted {
    time @0 :UInt64;
    process @1 :Identity;
    thread @2 :UInt32;
    rip @3 :UInt64;
    cause @4 :Cause;
  }

  struct Cause {
    union {
      memory :group {
        address @0 :UInt64;
        access @1 :Access;
        obstacle @2 :Obstacle;
      }
      instruction @3 :CpuException;
      unknownSyscall @4 :UInt64;
    }
  }

  enum Access { read @0; write @1; execute @2; }

  enum Obstacle { unmapped @0; forbidden @1; stackOverflow @2; }

  enum CpuException {
    divideError @0;
    debug @1;
    breakpoint @2;
    invalidOpcode @3;
    generalProtection @4;
    floatingPoint @5;
    shadowStack @6;
    branchTarget @7;
    simdFloatingPoint @8;
  }

  struct File {
    path @0 :Text;
    data @1 :Data;
  }

  struct SharedObject {
    pages @0 :UInt32;
    touched @1 :List(UInt64);  # A page's index in the high half, and its frame in the low half.
  }

  struct Identity {
    pid @0 :UInt32;
    guid @1 :Data;
    name @2 :Text;
    parentPid @3 :UInt32;
    parentGuid @4 :Data;  # Null for init.
    binary @5 :Text;
    protection @6 :Security.ProtectionLevel;
    startTime @7 :UInt64;

    union {
      alive @8 :Void;
      exited @9 :Int32;
      faulted @10 :Cause;
      killed @11 :Int32;
    }

    starterGuid @12 :Data;  # Its first parent. Null if that is `parentGuid`, or is not known.
  }

  struct Member {
    # A row of the process table.

    identity @0 :Identity;
    state @1 :Process.ProcessState;
    protection @2 :Security.ProtectionLevel;
    mitigations @3 :List(Security.Mitigation);
    descriptor @4 :Security.AccessDescriptor;
    cpuNanoseconds @5 :UInt64;
    residentPages @6 :UInt64;
    pageFaults @7 :UInt64;
    voluntarySwitches @8 :UInt64;
    forcedSwitches @9 :UInt64;
    subreaper @10 :Bool;
    diesWithParent @11 :Bool;
    threads @12 :UInt32;
    rootFrame @13 :UInt32;  # Of the page tables. Zero for a zombie.
    program @14 :UInt32;    # A file's number.
    base @15 :UInt64;       # What to add to an address as linked.
  }

  struct Thread {
    id @0 :UInt32;
    blocked @1 :Bool;

    registers @2 :List(UInt64);
    # The sixteen general registers in encoding order, then RIP, RFLAGS and the FS and GS bases.

    fxsave @3 :Data;
    ringAddress @4 :UInt64;
    ringCorrupt @5 :Bool;
    consumed @6 :List(Submission);
    submitted @7 :List(Submission);
    completions @8 :List(Completion);
    operations @9 :List(Operation);
  }

  struct Submission {
    opcode @0 :UInt8;
    flags @1 :UInt8;
    method @2 :UInt16;
    transfers @3 :UInt16;
    userData @4 :UInt64;
    cap @5 :UInt64;
    address @6 :UInt64;
    length @7 :UInt32;
    resultLength @8 :UInt32;
    resultAddress @9 :UInt64;
    subject @10 :UInt64;
    timeout @11 :UInt64;
    promises @12 :UInt16;
  }

  struct Completion {
    userData @0 :UInt64;
    result @1 :Int32;
    flags @2 :UInt16;
    capabilities @3 :UInt16;
  }

  struct Operation {
    submission @0 :Submission;
    what @1 :Text;
    peers @2 :List(UInt32);
  }

  struct Cap {
    id @0 :UInt64;
    name @1 :Text;
    target @2 :Text;
    interfaceId @3 :UInt64;
    badge @4 :UInt64;
    transfer @5 :Text;
    state @6 :CapState;
    history @7 :List(Step);  # Oldest first.
    endpoint @8 :EndpointSide;
  }

  enum CapState { live @0; revocable @1; revoked @2; moving @3; }

  struct Step {
    how @0 :How;
    pid @1 :UInt32;
    process @2 :Text;
    time @3 :UInt64;
    name @4 :Text;
    omitted @5 :UInt32;
  }

  enum How { boot @0; created @1; granted @2; copied @3; moved @4; derived @5; forked @6; }

  struct EndpointSide {
    number @0 :UInt64;
    servedInterface @1 :UInt64;
    owner @2 :Bool;
    queuedCalls @3 :UInt32;
    waitingReceivers @4 :UInt32;
    openCalls @5 :UInt32;
    dataOnly @6 :Bool;
  }

  struct Area {
    start @0 :UInt64;
    end @1 :UInt64;
    permissions @2 :UInt8;
    kind @3 :AreaKind;
    source @4 :UInt32;  # The number of a file or a shared object.
    offset @5 :UInt64;
  }

  enum AreaKind {
    image @0;
    file @1;
    shared @2;
    anonymous @3;
    stack @4;
    guard @5;
    tls @6;
    ring @7;
    capSet @8;
    arguments @9;
    reserved @10;
  }

  struct Frames {
    # Some of the 64 frames from `group` * 64 on. Those left out are free, or hold only zeroes.

    group @0 :UInt32;
    present @1 :UInt64;  # A bit for each frame, the lowest first.
    data @2 :Data;
  }
}
