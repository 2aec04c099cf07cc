@0xe3b5a7c1d9f24681;
# The interfaces of images/confused-deputy.toml.

interface Cabinet {
  # Keeps files by name. Only badge 1 may change the one that is called "bills".

  write @0 (name :Text, text :Text);
  append @1 (name :Text, text :Text);
}

interface Translator {
  translate @0 (text :Text, output :Text) -> (receipt :Text);
  # Writes the translation to the file `output`, and charges for it.
}
