@0xcc420c98320ca55c;
# The key-value store of the default image.

interface Store {
  # Keeps text by key. Anyone who holds it can read; only the badge that wrote a key can change it.

  put @0 (key :Text, value :Text);

  get @1 (key :Text) -> (value :Text);
  # Fails if there is no such key.
}
