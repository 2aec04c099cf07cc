package dev.capvm.manifest;

import static dev.capvm.common.text.Text.quote;

import dev.capvm.common.file.InputFile;
import dev.capvm.common.file.RefusedException;
import dev.capvm.kernel.boot.BootImage;
import dev.capvm.manifest.toml.TomlValue;
import java.nio.file.InvalidPathException;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;

/** Finds what a manifest's values point to: host files, relative to it, and built-in programs. */
final class FileResolver {
  private final Path manifest;

  FileResolver(Path manifest) {
    this.manifest = manifest;
  }

  Optional<Path> path(TomlValue value) {
    String text = value.text().orElse(null);
    if (text == null) {
      return Optional.empty();
    }
    if (text.isEmpty()) {
      value.error(value.label() + " is empty", "give a path, relative to the manifest");
      return Optional.empty();
    }
    try {
      return Optional.of(manifest.resolveSibling(text));
    } catch (InvalidPathException e) {
      value.error("Java cannot spell " + quote(text) + " in this locale", "set LC_ALL=C.UTF-8");
      return Optional.empty();
    }
  }

  /** The bytes of a host file or of {@code builtin:NAME}. */
  Optional<byte[]> read(TomlValue value, String source) {
    if (!source.startsWith(Builtins.PREFIX)) {
      return path(value).flatMap(file -> read(value, file));
    }
    Optional<byte[]> program = Builtins.find(source.substring(Builtins.PREFIX.length()));
    if (program.isEmpty()) {
      List<String> known = value.isPastErrorLimit() ? List.of() : Builtins.spellings();
      value.unknown("there is no built-in program " + quote(source), source, known);
    }
    return program;
  }

  Optional<byte[]> read(TomlValue value, Path file) {
    try {
      return Optional.of(InputFile.read(file, BootImage.MAX_FILE_BYTES));
    } catch (RefusedException e) {
      blame(value, e);
      return Optional.empty();
    }
  }

  /** Reports the refusal of another file at the value that names it. */
  static void blame(TomlValue value, Exception refusal) {
    String[] parts = String.valueOf(refusal.getMessage()).split("\n", 2);
    value.error(parts[0], parts.length > 1 ? parts[1] : "");
  }
}
