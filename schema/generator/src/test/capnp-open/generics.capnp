@0xd3f1a9c47b2e8056;
# The types that a schema leaves open: generics, AnyPointer and its kin, and lists of capabilities.

struct Spot {
  # A struct of one word.
  x @0 :Int32;
  y @1 :Int32;
}

annotation note(*) :Text;

struct Map(Key, Value) $note("annotations are accepted anywhere") {
  entries @0 :List(Entry) $note("here too");

  struct Entry {
    key @0 :Key;
    value @1 :Value;
  }
}

struct Box(T) {
  value @0 :T;
}

struct Open {
  places @0 :Map(Text, Spot);
  nested @1 :Box(Box(List(Int16)));
  anything @2 :AnyPointer;
  anyStruct @3 :AnyStruct;
  anyList @4 :AnyList;
  sources @5 :List(Source(Text));
}

# Has the layout of Open, and types that capnp can read and write as text.
struct Closed {
  places @0 :Map(Text, Spot);
  nested @1 :Box(Box(List(Int16)));
  anything @2 :Text;
  anyStruct @3 :Box(Spot);
  anyList @4 :List(UInt32);
}

interface Source(T) {
  next @0 () -> (item :T);
  convert @1 [U] (like :U) -> Box(U);
}
