@0xf7dd1fb44118bde3;
# What the benchmarks call.

interface Echo {
  echo @0 (payload :Data) -> (payload :Data);
  # Returns the 64 bytes, with one added to their first word.
}
