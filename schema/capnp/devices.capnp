@0xd9a4ed3ebb050d65;
# Shared devices. A holder passes them on by delegation.

$import "ring.capnp".cPrefix("capvm");

interface Console {
  # The host's standard streams.

  write @0 (data :Data, stream :Stream);
  # Writes bytes as they are.

  writeLine @1 (text :Text);
  # Writes text and a newline to standard output.

  read @2 (maxBytes :UInt32) -> (data :Data);
  # Waits for input and returns at most one line of it. Empty data means the end of input.

  terminals @3 () -> (input :Bool, output :Bool, error :Bool);
  # Which of the streams are terminals. A replay gets the answer that the recorded run got.

  readAll @4 (maxBytes :UInt32) -> (data :Data);
  # As `read`, but does not stop at the end of a line.

  enum Stream {
    output @0;
    error @1;
  }
}

interface Timer {
  # Virtual time, which starts at zero at boot.

  now @0 () -> (nanoseconds :UInt64);

  sleep @1 (nanoseconds :UInt64);
  # Completes once that much time has passed. Zero lets other threads run first.
}

interface Entropy {
  # Bytes that follow from the run's seed. They are repeatable, and so are no secret.

  read @0 (size :UInt32) -> (data :Data);
  # Returns `size` bytes, or as many as fit the result buffer.
}
