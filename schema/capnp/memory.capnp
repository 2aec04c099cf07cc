@0x8e9b92d0e25f4465;
# Private and shared memory.

$import "ring.capnp".cPrefix("capvm");

using CapId = import "ring.capnp".CapId;

const permitRead :UInt8 = 1;
const permitWrite :UInt8 = 2;
const permitExecute :UInt8 = 4;

interface VirtualMemory {
  # The holder's own address space. Addresses and offsets are multiples of 4096, and sizes are
  # rounded up to one. Permissions are a sum of the `permit` constants; any of them implies reading.
  # Every mapped page counts against the memory quota, touched or not, so a page fault never fails.
  # Only a mapping made with no permissions is free, until `protect` first allows it any access.

  map @0 (address :UInt64, size :UInt64, permissions :UInt8) -> (address :UInt64);
  # Maps zeroed private memory. Address zero lets the kernel choose; any other range must be free.

  unmap @1 (address :UInt64, size :UInt64);
  # Unmaps whatever lies in the range. Rings, the CapSet and the arguments cannot be unmapped.

  protect @2 (address :UInt64, size :UInt64, permissions :UInt8);
  # Changes the permissions of a range that is mapped throughout.

  mapObject @3 (address :UInt64, size :UInt64, permissions :UInt8, object :CapId, offset :UInt64)
      -> (address :UInt64);
  # Maps part of a MemoryObject. Shared memory is never executable.

  mapFile @4 (address :UInt64, size :UInt64, permissions :UInt8, bootPackage :CapId, path :Text,
              offset :UInt64) -> (address :UInt64);
  # Maps a private copy of part of a packaged file. Revoking `bootPackage` unmaps it.

  describe @5 (address :UInt64) -> (start :UInt64, end :UInt64, permissions :UInt8, backing :Backing);
  # Describes the first area that ends above the address. If there is none, `end` is zero.

  enum Backing {
    anonymous @0;
    file @1;    # The program, or a packaged file.
    shared @2;
    kernel @3;  # A stack, TLS block, guard, ring, CapSet or arguments.
  }
}

interface FrameAllocator {
  # Makes shared memory, charged to the holder's quota for as long as the memory lives.

  allocate @0 (size :UInt64) -> (object :MemoryObject);
}

interface MemoryObject {
  # Zeroed memory that lives while a capability or a mapping refers to it.

  describe @0 () -> (size :UInt64, writable :Bool);

  readOnly @1 () -> (object :MemoryObject);
  # Returns a facet that can never be mapped writable.
}
