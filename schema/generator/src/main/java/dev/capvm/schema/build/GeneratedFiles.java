package dev.capvm.schema.build;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.util.Arrays;

/** Writes what the generators produce during a build. */
public final class GeneratedFiles {
  private GeneratedFiles() {}

  /** Leaves an unchanged file with its old time, so that what depends on it is not rebuilt. */
  public static void writeIfChanged(Path file, byte[] contents) throws IOException {
    if (!Files.exists(file) || !Arrays.equals(Files.readAllBytes(file), contents)) {
      write(file, contents);
    }
  }

  /** Replaces a file in one step, so that an interrupted build leaves no half of one. */
  public static void write(Path file, byte[] contents) throws IOException {
    Files.createDirectories(file.toAbsolutePath().getParent());
    Path partial = Files.write(file.resolveSibling(file.getFileName() + ".partial"), contents);
    Files.move(partial, file, StandardCopyOption.ATOMIC_MOVE);
  }
}
