@0x8b2507ebf139dcbe;
# The numbers of the ring ABI. docs/abi.md gives the byte layouts.

annotation cPrefix @0xc4a1f3be5d7c9e21 (file) :Text;
# What a file's names start with in C when they are written in full, as in `capvm_Timer_ID`.

$cPrefix("capvm");

const abiVersion :UInt16 = 1;

const syscallExit :UInt64 = 0xca0;
const syscallEnter :UInt64 = 0xca1;
const syscallResume :UInt64 = 0xca2;

const completionInterrupt :UInt64 = 0x8000000000000000;
# The interrupt that a submission with the interrupt flag sends to its thread when it completes.

const stackTop :UInt64 = 0x400000;
const ringAddress :UInt64 = 0xfff00000;
const capSetAddress :UInt64 = 0xfff01000;
const argumentsAddress :UInt64 = 0xfff02000;

const maxMessageBytes :UInt32 = 1048576;
const minResultBytes :UInt32 = 256;
const maxTransfers :UInt16 = 16;
const maxGrants :UInt16 = 63;
const maxNameBytes :UInt16 = 47;

using CapId = UInt64;
# A slot (low 32 bits) and its generation (high 32 bits) in the caller's table. Zero names nothing.

enum Opcode {
  nop @0;
  call @1;
  recv @2;
  return @3;
  release @4;
  cancel @5;
  check @6;
  timeout @7;
}

enum RingError {
  # A transport fault. A completion's result is the negated number.

  none @0;
  invalid @1;          # Unknown operation, a reserved field that is not zero, or a count out of range.
  badCap @2;           # The id is forged or stale.
  denied @3;           # The capability does not allow this operation.
  badAddress @4;       # A buffer is unmapped, wraps, or lacks the permission.
  unaligned @5;        # A buffer's address or length is not a multiple of 8.
  tooLarge @6;         # The message exceeds the ABI's limit or the receiver's buffer.
  tooSmall @7;         # The result buffer is under the minimum, or cannot hold the result.
  noCall @8;           # The call was never received here, is answered, or its caller is gone.
  noClients @9;        # The endpoint's last client is gone, so no call can come.
  corruptRing @10;     # The ring's indexes are impossible.
  wrongInterface @11;  # The capability does not have the interface that the call names.
  notTransferable @12; # The capability cannot be transferred in this way.
  undelivered @13;     # The caller could not take the reply. Nothing was transferred.
  revoked @14;         # A capability to be transferred has been revoked.
  moving @15;          # The capability is being moved by a call that is still queued.
  cancelled @16;       # A CANCEL withdrew the operation.
  timedOut @17;        # The operation's time ran out.
}

struct CapException {
  # Why the target of a call refused it.

  type @0 :Type;
  message @1 :Text;

  enum Type {
    failed @0;           # The request is well formed, but the state or a policy forbids it.
    overloaded @1;       # A quota or limit is reached.
    disconnected @2;     # The target is gone or revoked.
    unimplemented @3;    # No such method.
    invalidArgument @4;  # The request is malformed.
  }
}
