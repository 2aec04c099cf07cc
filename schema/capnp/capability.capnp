@0xcd96023f608596d2;
# Endpoints, revocation, and a process's view of its own table.

$import "ring.capnp".cPrefix("capvm");

using CapId = import "ring.capnp".CapId;

interface Endpoint {
  # The owner's side of an endpoint. The owner also uses RECV and RETURN on this capability.

  mint @0 (badge :UInt64) -> (client :Capability);
  # Makes a client facet, which can only CALL. The server sees its badge with every call.

  createObject @1 (interfaceId :UInt64, badge :UInt64) -> (object :Capability);
  # Makes an object, whose calls are received through this owner capability alone. Its holders
  # cannot read its badge. When the last of them is gone, a RECV says so.

  recognize @2 (cap :CapId) -> (kind :Kind, badge :UInt64);
  # Tells whether calls on one of the caller's capabilities would be received here.

  isOpen @3 (callId :UInt64) -> (open :Bool);
  # Tells whether the caller of a received call is still waiting for the answer.

  addAncestor @4 (interfaceId :UInt64, ancestorId :UInt64);
  # Lets this endpoint's clients and objects that have the first interface be used as the second
  # too. The kernel already knows the ancestors in the manifest's schemas.

  enum Kind {
    foreign @0;  # Anything else, or a revoked capability. The badge is zero.
    client @1;   # A client facet of this endpoint.
    object @2;   # An object that this owner capability made.
  }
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

  createNotification @5 () -> (notification :Capability);
  # Makes a `Notification`, which is in notification.capnp.

  createDataOnlyEndpoint @6 (interfaceId :UInt64) -> (owner :Endpoint);
  # Like `createEndpoint`, but no CALL or RETURN on the endpoint can carry a capability.
}
