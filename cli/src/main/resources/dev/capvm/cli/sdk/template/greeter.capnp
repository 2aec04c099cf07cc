@FILE_ID@;

interface Greeter {
  greet @0 (name :Text) -> (greeting :Text);
}
