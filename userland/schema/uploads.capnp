@0xc9a1e7b3f5d02864;
# The interface of images/out-of-order.toml.

interface Uploads {
  # Takes one file at a time from each badge: `start`, any number of `send`, then `finish` or `drop`.

  start @0 (size :UInt32);
  send @1 (bytes :Data);
  finish @2 () -> (checksum :UInt32);
  drop @3 ();
}
