@0xf7dd1fb44118bde3;
# What the benchmarks call.

interface Echo {
  echo @0 (payload :Data) -> (payload :Data);
  # Returns the 64 bytes, with one added to their first word.
}

interface Step {
  next @0 () -> (step :Step);
  # Makes a new object, one step further on.

  position @1 () -> (position :UInt64);
}
