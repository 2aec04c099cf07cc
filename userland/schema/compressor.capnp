@0xf23cb6cf6e4a4c69;
# The service of images/zlib.toml.

interface Compressor {
  # Makes one zlib stream (RFC 1950) at a time for each badge.

  compress @0 (data :Data, last :Bool) -> (data :Data);
  # Takes up to 32 KiB more, and returns the stream's next bytes. `last` ends the stream.
}
