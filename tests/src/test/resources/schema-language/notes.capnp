@0xe4c2a7b19d3f5061;

interface Named {
  name @0 () -> (name :Text);
}

interface Source(T) extends(Named) {
  last @0 () -> (item :T);
}

interface Sink extends(Named) {
  write @0 (line :Text) -> stream;
}

interface Log extends(Source(Text), Sink) {
  sinks @0 () -> (all :List(Sink));
}

interface Stranger {
  poke @0 ();
}
