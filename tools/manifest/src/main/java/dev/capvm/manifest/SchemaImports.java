package dev.capvm.manifest;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.capvm.common.file.CommandFiles;
import dev.capvm.common.file.InputFile;
import dev.capvm.common.file.RefusedException;
import dev.capvm.schema.model.SchemaCompiler;
import java.nio.file.InvalidPathException;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * Finds the files that schemas import or embed, so that no output replaces one. The compiler reads
 * them in its own process, and its answer names neither embedded files nor all imported ones.
 */
final class SchemaImports {
  private static final int MAX_SCHEMA_BYTES = 64 << 20;

  private static final Pattern REFERENCE =
      Pattern.compile("\\b(import|embed)(?:\\s|#[^\\n]*+)*+\"([^\"\\n]++)\"");

  private SchemaImports() {}

  /** Notes schemas that have compiled, and all that they refer to, as inputs of the command. */
  static void noteAsInputs(List<Path> schemas, List<Path> importPaths) {
    Set<Path> seen = new HashSet<>();
    Deque<Path> pending = new ArrayDeque<>(schemas);
    while (!pending.isEmpty()) {
      Path schema = pending.pop().toAbsolutePath().normalize();
      if (!seen.add(schema)) {
        continue;
      }
      Matcher reference = REFERENCE.matcher(text(schema));
      while (reference.find()) {
        try {
          Path file =
              SchemaCompiler.resolveImport(schema, reference.group(2), importPaths).orElse(null);
          if (file == null) {
            continue; // One of capvm's own schemas, and no file of the user's.
          }
          CommandFiles.noteInput(file);
          if (reference.group(1).equals("import")) {
            pending.add(file);
          }
        } catch (InvalidPathException expected) {
          // The match lies in a comment or a string, or the compiler would have refused it.
        }
      }
    }
  }

  private static String text(Path schema) {
    try {
      return new String(InputFile.head(schema, MAX_SCHEMA_BYTES), UTF_8);
    } catch (RefusedException e) {
      return ""; // An import that is commented out may name a file that is gone.
    }
  }
}
