@0xd5283827a687d137;
# What a process's security block holds. docs/security.md gives the rules.

enum Mitigation {
  wxp @0;
  lsv @1;
  tlp @2;
  pie @3;
  noChildProcess @4;
  cfib @5;
  cfif @6;
  sml @7;
  uiAccess @8;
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
  # Replaces the folders from which a process under `tlp` may map code.
}
