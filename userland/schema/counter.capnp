@0xb3f1c07a95d2e846;
# The server of images/revoked-buffer.toml.

using Memory = import "/capvm/memory.capnp";

interface LineCounter {
  count @0 (text :Memory.MemoryObject) -> (lines :UInt64);
  # Counts the newlines in a buffer that the client shares.
}
