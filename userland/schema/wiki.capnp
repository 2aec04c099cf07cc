@0xb7d3f5a9c1e86042;
# The interface of images/leaky-facet.toml.

interface WikiPage {
  # A page and the pages under it. A facet with an even badge is read-only.

  read @0 () -> (text :Text, children :List(Text));
  edit @1 (text :Text);
  child @2 (title :Text) -> (page :WikiPage);
  parent @3 () -> (page :WikiPage);
}
