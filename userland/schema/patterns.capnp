@0xb4e19c5d7a3f6e08;
# The interfaces of the programs in docs/patterns.md.

# A document store

interface Library {
  open @0 (name :Text) -> (doc :Doc);
  hang @1 ();
  # Never answers.
}

interface Doc {
  read @0 () -> (text :Text);
  write @1 (text :Text);
  readOnly @2 () -> (doc :Doc);
  watch @3 (watcher :Watcher);
  copyFrom @4 (other :Doc);
}

interface Watcher {
  changed @0 (text :Text);
}

# Facets

interface Turnstiles {
  create @0 () -> (turnstile :Turnstile, display :Display);
}

interface Turnstile {
  pass @0 ();
}

interface Display {
  read @0 () -> (count :UInt64);
}

# A caretaker, and a membrane

interface Borrower {
  borrowDoc @0 (doc :Doc);
  borrowLibrary @1 (library :Library);
  read @2 ();
  # Reads what it has borrowed.
}

# Sealing

interface Brands {
  create @0 () -> (sealer :Sealer, unsealer :Unsealer);
}

interface Sealer {
  seal @0 (secret :Text) -> (box :SealedBox);
}

interface Unsealer {
  unseal @0 (box :SealedBox) -> (secret :Text);
}

interface SealedBox {}

# Money

interface Mint {
  issue @0 (amount :UInt64) -> (purse :Purse);
}

interface Purse {
  balance @0 () -> (amount :UInt64);
  sprout @1 () -> (purse :Purse);
  # Makes an empty purse for the same money.

  deposit @2 (amount :UInt64, source :Purse);
}

# A powerbox

interface Powerbox {
  request @0 (reason :Text, toWrite :Bool) -> (doc :Doc);
  # Asks the user to choose a document.
}

# A deputy

interface Compiler {
  compileToName @0 (source :Text, output :Text);
  compileTo @1 (source :Text, output :Doc);
  bill @2 () -> (text :Text);
}

# A queue in shared memory

interface QueueConsumer {
  connect @0 (hasRoom :Capability) -> (memory :Capability, hasItems :Capability);
  # The producer gives one `Notifier` and gets another, with the `MemoryObject` of the queue.
}
