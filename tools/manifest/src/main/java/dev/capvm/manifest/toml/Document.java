package dev.capvm.manifest.toml;

import dev.capvm.common.file.RefusedException;
import dev.capvm.common.file.TextFile;
import java.nio.file.Path;

/** A parsed TOML file and the diagnostics about it. */
public final class Document {
  /** Room for ten thousand services. The parser can take 400 times this in memory. */
  public static final int MAX_BYTES = 2 << 20;

  private final Diagnostics diagnostics;
  private final Node root;

  /** Parses a file, and refuses it at once if its syntax is broken. */
  public Document(Path file) throws RefusedException {
    String text = TextFile.read(file, MAX_BYTES);
    diagnostics = new Diagnostics(file);
    ParserGuard.check(text, diagnostics);
    diagnostics.refuseOnError();
    Node.Table plain = PlainToml.parse(text);
    Node.Table table = plain != null ? plain : FullToml.parse(text, diagnostics);
    // The root has no key, so its place is that of the first thing in it.
    Node first = table.entries().isEmpty() ? null : table.entries().values().iterator().next();
    root = first == null ? new Node(table, 1, 1) : new Node(table, first.line(), first.column());
  }

  public TomlValue root() {
    return new TomlValue(this, "the manifest", root.value(), root);
  }

  public Diagnostics diagnostics() {
    return diagnostics;
  }
}
