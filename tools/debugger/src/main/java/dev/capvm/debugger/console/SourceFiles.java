package dev.capvm.debugger.console;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.capvm.common.file.InputFile;
import dev.capvm.common.file.RefusedException;
import dev.capvm.common.text.Text;
import dev.capvm.inspect.code.LineTable.SourceFile;
import java.nio.file.Files;
import java.nio.file.InvalidPathException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;

/** Finds and reads source files. Their paths come from a program, and so may lead anywhere. */
final class SourceFiles {
  private static final int MAX_BYTES = 16 << 20;
  private static final int MAX_LINE_CHARS = 200;
  private static final String TAB = "    ";

  private final List<Path> folders;

  /** It looks in these folders for a file that is not where it was compiled. */
  SourceFiles(List<Path> folders) {
    this.folders = folders;
  }

  /** The lines of a file, not yet safe to print. */
  Optional<List<String>> read(SourceFile file) {
    try {
      for (Path path : candidates(Path.of(file.path()))) {
        // A device or a pipe may never end, and files that the kernel makes up claim no size.
        if (Files.isRegularFile(path) && path.toFile().length() > 0) {
          return Optional.of(new String(InputFile.read(path, MAX_BYTES), UTF_8).lines().toList());
        }
      }
    } catch (InvalidPathException | RefusedException unreadable) {
      // It counts as missing.
    }
    return Optional.empty();
  }

  /** The path itself, and then ever shorter tails of it in each folder. */
  private List<Path> candidates(Path path) {
    List<Path> candidates = new ArrayList<>(List.of(path));
    for (int start = 0; start < path.getNameCount(); start++) {
      Path tail = path.subpath(start, path.getNameCount());
      folders.forEach(folder -> candidates.add(folder.resolve(tail)));
    }
    return candidates;
  }

  /** A line with its number, safe to print. */
  static String format(int number, String text, boolean isCurrent) {
    String shown =
        text.length() <= MAX_LINE_CHARS ? text : text.substring(0, MAX_LINE_CHARS) + "...";
    return "%s%4d  %s"
        .formatted(isCurrent ? "=>" : "  ", number, Text.safe(shown.replace("\t", TAB)));
  }
}
