@0xa32be711b1205cf9;
# What a boot image holds, and how a guest reads it.

$import "ring.capnp".cPrefix("capvm");

using Job = import "job.capnp";
using Process = import "process.capnp";
using Security = import "security.capnp";

struct SystemManifest {
  memoryBytes @0 :UInt64;
  pidMax @1 :UInt32;
  init @2 :Service;  # The only process that the kernel starts. Its caps are all `kernel` ones.
  services @3 :List(Service);
  trustedKeys @4 :List(Security.TrustedKey);
  approvedPrefixes @5 :List(Text);

  revision @6 :UInt16;
  # Which of the kernel's rules the image was built for: 0 is release 0.1, and 1 is today.
  # docs/upgrading.md lists the differences.
  ancestors @7 :List(Ancestor);

  struct Ancestor {
    # Says that an interface extends another, directly or not.

    interfaceId @0 :UInt64;
    ancestorId @1 :UInt64;
  }
}

struct Service {
  name @0 :Text;
  binary @1 :Text;      # A packaged file.
  args @2 :List(Text);  # The whole of argv.
  environment @3 :List(Text);
  caps @4 :List(ServiceCap);
  exports @5 :List(Text);
  quota @6 :Process.Quota;
  stackBytes @7 :UInt32;

  restart @8 :Restart;
  restartBudget @9 :UInt32;        # How many restarts in all.
  backoffNanoseconds @10 :UInt64;  # The pause before the first restart. It doubles each time.

  expect :union {
    # How the service's last instance should end.
    exit @11 :Int32;
    fault @12 :Process.FaultType;
    killed @13 :Void;
    any @14 :Void;
    anyFault @18 :Void;
  }

  main @15 :Bool;  # When this service ends, init exits with its shell status.
  mitigations @16 :List(Security.Mitigation);
  descriptor @17 :Security.AccessDescriptor;
  daemon @19 :Bool;  # Init does not wait for this service to end.
  reservation @20 :Job.JobReservation;
  cpu @21 :Job.JobCpuPolicy;
  start @22 :Start;

  enum Restart {
    never @0;
    onFailure @1;
    always @2;
  }

  enum Start {
    beforeClients @0;
    inTurn @1;  # At its own place in the list, even if that is after its clients.
    atEnd @2;   # Once the run is otherwise over. Init ends all but the daemons, and waits for it.
  }
}

struct ServiceCap {
  name @0 :Text;

  interfaceId @1 :UInt64;
  # The interface that the capability must have. For an endpoint, the one that it serves, or zero.

  union {
    kernel @2 :Process.KernelSource;
    endpoint @3 :Void;
    imported :group {
      service @4 :Text;
      export @5 :Text;
      badge @6 :UInt64;
    }
    job @7 :Text;  # The job of the service with this name.
  }

  nonDelegable @8 :Bool;
  dataOnly @9 :Bool;         # For an endpoint: it carries no capabilities.
  programs @10 :List(Text);  # For the spawner: if it is set, the only programs that it can spawn.
  folder @11 :Text;          # For the boot package: if it is set, the only folder that it shows.
  files @12 :List(Text);     # For the boot package: if it is set, the only files that it shows.
}

struct PackagedAttributes {
  # How a file system should show a packaged file. The kernel only passes it on.

  kind @0 :Kind;
  mode @1 :UInt16 = 0x16d;  # Unix permission bits; 0555 by default.
  modified @2 :Int64;       # Nanoseconds since boot, and so usually negative.
  changeable @3 :Bool;      # The file system may let clients change or remove its own copy.

  enum Kind {
    regular @0;
    directory @1;
    link @2;
  }
}

struct BootContents {
  manifest @0 :Data;  # A framed SystemManifest.
  files @1 :List(File);
  schemas @2 :Data;   # The user's schemas as a CodeGeneratorRequest, for decoding traces.
  rules @3 :Data;     # A framed RuleList, or nothing. Neither the kernel nor a guest reads it.

  struct File {
    path @0 :Text;
    data @1 :Data;  # For a link, its target.
    attributes @2 :PackagedAttributes;

    loader @3 :Text;
    # If it is set, this file is a program that the kernel cannot start by itself. Spawning or
    # executing it starts that packaged program instead, with this file's path as an extra first
    # argument. This file's signature and form still decide protection and mitigations.
  }

  struct RuleList {
    rules @0 :List(Rule);
  }

  struct Rule {
    # What must never happen to a service. docs/rules.md gives the meaning.

    service @0 :Text;
    kind @1 :RuleKind;
    object @2 :Text;  # `SERVICE.ENDPOINT` or `kernel:NAME`. If it is empty, any object will do.
    hasBadge @3 :Bool;
    badge @4 :UInt64;
    interfaceId @5 :UInt64;
    method @6 :UInt16;
    arguments @7 :List(RuleArgument);
    text @8 :Text;  # The rule in words.
  }

  enum RuleKind {
    holds @0;
    calls @1;
    attempts @2;  # A call counts even if it is refused.
  }

  struct RuleArgument {
    name @0 :Text;
    value @1 :Text;
  }
}

interface BootPackage {
  # The manifest and files of the boot image, read-only. Each read returns as much as was asked for,
  # is there, and fits the result buffer.

  readManifest @0 (offset :UInt64, maxBytes :UInt32) -> (data :Data, totalBytes :UInt64);

  readFile @1 (path :Text, offset :UInt64, maxBytes :UInt32) -> (data :Data, totalBytes :UInt64);

  fileAt @2 (index :UInt32) -> (path :Text, totalBytes :UInt64);
  # Files are numbered from zero in order of path. Past the last one, the path is empty.

  limitTo @3 (folder :Text) -> (package :BootPackage);
  # Makes a package that has only the files under a folder, by the same paths, and no manifest.

  limitToFiles @4 (paths :List(Text)) -> (package :BootPackage);
  # The same for a list of at most 1,024 files. This alone follows links: the new package shows
  # each file under the path that was given. Elsewhere, reading a link gives its target's path.

  describeAt @5 (index :UInt32) -> (path :Text, totalBytes :UInt64, attributes :PackagedAttributes);
  # As `fileAt`, with the file's attributes.
}
