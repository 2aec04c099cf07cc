@0xcd96023f608596d2;
# Endpoints, revocation, and a process's view of its own table.

$import "ring.capnp".cPrefix("capvm");

using CapId = import "ring.capnp".CapId;

interface Endpoint {
  # The owner's side of an endpoint. The owner also uses RECV and RETURN on this capability.

  mint @0 (badge :UInt64) -> (client :Capability);
  # Makes a client facet, which can only CALL. The server sees its badge with every call.
}

interface Revoker {
  revoke @0 ();
  # Cuts off the revocable capability, all copies and facets made from it, their calls in flight
  # and their mappings. Asking again is harmless.
}

enum Transferability {
  none @0;  # Stays with its holder.
  move @1;  # Can be moved, not copied.
  copy @2;  # Can be copied or moved.
}

struct CapEntry {
  id @0 :CapId;
  interfaceId @1 :UInt64;
  badge @2 :UInt64;
  transferability @3 :Transferability;
  revoked @4 :Bool;
  name @5 :Text;  # The name that it was granted under, if any.
}

interface CapabilityManager {
  # The holder's own table.

  list @0 (fromSlot :UInt32) -> (entries :List(CapEntry), nextSlot :UInt32);
  # Lists as many entries as fit the result buffer, in slot order. `nextSlot` is zero at the end.

  createEndpoint @1 (interfaceId :UInt64) -> (owner :Endpoint);
  # Makes an endpoint whose clients can call only that interface, or any if it is zero.

  duplicate @2 (cap :CapId) -> (copy :Capability);
  # Copies a copy-transferable capability.

  makeRevocable @3 (cap :CapId) -> (revocable :Capability, revoker :Revoker);
  # Makes a copy of a copy-transferable capability that `revoker` can cut off.

  nextGrant @4 () -> (entry :CapEntry);
  # Waits for the next capability that the parent grants through `ProcessHandle.grant`.
}
