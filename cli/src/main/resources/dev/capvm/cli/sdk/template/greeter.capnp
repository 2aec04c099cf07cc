@FILE_ID@;

interface Greeter {
  greet @0 (name :Text) -> (card :Card);
}

interface Card {
  read @0 () -> (greeting :Text);
}
