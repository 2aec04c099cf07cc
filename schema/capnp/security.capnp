@0xd5283827a687d137;
# What a process's security block holds. docs/security.md gives the rules.

$import "ring.capnp".cPrefix("capvm");

enum Mitigation {
  wxp @0;
  # Write-xor-execute protection.
  lsv @1;
  # Library signature verification.
  tlp @2;
  # Trusted library paths.
  pie @3;
  # Position-independent executables only.
  noChildProcess @4;
  # No spawn and no fork.
  cfib @5;
  # Control-flow integrity, backward edges.
  cfif @6;
  # Control-flow integrity, forward edges.
  sml @7;
  # Speculation mitigation lock.
  uiAccess @8;
  # Reserved: only recorded and reported.
}

enum ProtectionType {
  none @0;
  protected @1;
  isolated @2;
}

struct ProtectionLevel {
  type @0 :ProtectionType;
  trust @1 :UInt16;
}

struct TrustedKey {
  publicKey @0 :Data;  # Ed25519, 32 bytes.
  level @1 :ProtectionLevel;
}

enum HandleOperation {
  wait @0;
  kill @1;
  stop @2;  # Both stop and resume.
  grant @3;
  restrict @4;
  inspect @5;
}

struct AccessRule {
  # Allows operations to a holder that meets every condition given.

  operations @0 :List(HandleOperation);
  minimum @1 :ProtectionLevel;  # The holder's type and trust are at least these.
  guid @2 :Data;                # The holder has this GUID.
}

struct AccessDescriptor {
  # An operation on a process is allowed only if one of its rules allows it.

  rules @0 :List(AccessRule);
}

interface SecurityPolicy {
  # Machine-wide settings.

  setApprovedPrefixes @0 (prefixes :List(Text));
  # Replaces the folders from which a process under `tlp` (trusted library paths) may map code.
}
