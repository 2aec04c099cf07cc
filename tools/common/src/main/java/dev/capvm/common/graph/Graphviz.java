package dev.capvm.common.graph;

import dev.capvm.common.file.InputFile;
import dev.capvm.common.file.RefusedException;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.concurrent.TimeUnit;

/** Lays a graph out with Graphviz's {@code dot}. */
final class Graphviz {
  private static final int MAX_SECONDS = 60;

  private Graphviz() {}

  static byte[] toSvg(String dot) throws RefusedException {
    try {
      // Files, not pipes: nothing can block, so the time limit always holds.
      Path folder = Files.createTempDirectory("capvm-graph");
      Path input = folder.resolve("graph.dot");
      Path output = folder.resolve("graph.svg");
      Path errors = folder.resolve("errors");
      try {
        Files.writeString(input, dot);
        ProcessBuilder command =
            new ProcessBuilder("dot", "-Tsvg")
                .redirectInput(input.toFile())
                .redirectOutput(output.toFile())
                .redirectError(errors.toFile());
        if (run(command) != 0) {
          throw new RefusedException("dot", "failed", Files.readString(errors).strip());
        }
        return Files.readAllBytes(output);
      } finally {
        for (Path scratch : new Path[] {input, output, errors, folder}) {
          Files.deleteIfExists(scratch);
        }
      }
    } catch (IOException e) {
      throw new RefusedException(
          "dot", "has no scratch space: " + InputFile.reason(e), "use --format dot");
    }
  }

  private static int run(ProcessBuilder command) throws RefusedException {
    Process dot;
    try {
      dot = command.start();
    } catch (IOException e) {
      throw new RefusedException(
          "dot",
          "is needed for SVG, and cannot be run",
          "install the package graphviz, or use --format mermaid");
    }
    try {
      if (dot.waitFor(MAX_SECONDS, TimeUnit.SECONDS)) {
        return dot.exitValue();
      }
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
    } finally {
      dot.destroyForcibly();
    }
    throw new RefusedException(
        "dot",
        "found no layout within " + MAX_SECONDS + " seconds",
        "use --format dot, and a faster engine such as sfdp");
  }
}
