@0xd3c1a5f08b7e4a11;
# Imported by sink.capnp.

struct Point {
  # A struct of one word.
  x @0 :Int32;
  y @1 :Int32;
}

enum Color {
  red @0;
  green @1;  # The color of grass.
  deepBlue @2;
}
