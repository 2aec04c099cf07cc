package dev.capvm.bench.conformance;

import java.nio.file.Path;
import java.util.List;

/**
 * What both sides run. It starts in a fresh folder, with no input.
 *
 * @param words the program, by an absolute path or as {@code ./NAME} of an input, and its arguments
 * @param inputs files and folders that are copied into the fresh folder
 * @param hostFiles what else of the host it reads, which capvm packages at the same paths
 */
record Command(List<String> words, List<Path> inputs, List<String> hostFiles) {
  /** The whole environment. */
  static final List<String> ENVIRONMENT =
      List.of("PATH=/usr/bin:/bin", "HOME=/tmp", "LANG=C.UTF-8", "TZ=UTC");
}
