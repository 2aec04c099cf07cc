@0x86b2ee73b61341d1;
# What the runtime's own tests serve and call.

interface Specimen {
  echo @0 (text :Text, data :Data, number :Int64) -> (text :Text, data :Data, number :Int64);
  badge @1 () -> (badge :UInt64);
  refuse @2 (length :UInt32);

  swap @3 (offered :Capability, take :Bool) -> (held :Capability);
  # Moves out the capability that the server holds. It holds the offered one next, if asked to.

  hold @4 () -> (ticket :UInt32);
  # Answered by the next `letGo`.

  letGo @5 (ticket :UInt32);
  # Zero refuses the held call instead.

  missing @6 ();
  huge @7 (size :UInt32) -> (data :Data);
  forge @8 () -> (cap :Capability);
}

interface Courier {
  # What the tests of rules pass capabilities and requests through.

  give @0 (cap :Capability);
  fetch @1 () -> (cap :Capability);

  relay @2 (word :Text, count :Int32);
  # Is passed on to the next courier, if there is one. The last refuses the word "no".
}

interface Victim {
  # Each method is sound, unless the server's argument names it.

  logIn @0 (password :Text) -> (token :UInt64);
  useToken @1 (token :UInt64);
  callBack @2 (listener :Courier);
  keep @3 (listener :Courier);
  countDown @4 (from :Int32);
  draw @5 (shapes :List(Shape));

  struct Shape {
    scale @0 :UInt16 = 7;
    union {
      dot @1 :Void;
      path :group {
        points @2 :List(Int16);
        closed @3 :Bool;
      }
    }
  }
}

interface SpecimenLink {
  next @0 () -> (link :SpecimenLink);
  depth @1 () -> (depth :UInt32);

  refuse @2 () -> (link :SpecimenLink);
  # Makes an object, and then fails.

  hang @3 () -> (link :SpecimenLink);

  bounce @4 (peer :SpecimenLink, count :UInt32);
  # Calls `peer.bounce` with a new link and one less, until the count is zero.
}

interface SpecimenFork extends(SpecimenLink) {
  both @0 () -> (pair :Pair);

  struct Pair {
    left @0 :SpecimenLink;
    right @1 :SpecimenFork;
  }
}
