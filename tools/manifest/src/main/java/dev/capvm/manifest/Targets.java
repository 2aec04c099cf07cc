package dev.capvm.manifest;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import dev.capvm.common.file.InputFile;
import dev.capvm.common.file.RefusedException;
import dev.capvm.common.text.Text;
import dev.capvm.kernel.boot.BootException;
import dev.capvm.kernel.boot.BootImage;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;
import java.util.function.Consumer;

/** Turns a manifest, an image or a lone ELF file into the image to boot. */
public final class Targets {
  private Targets() {}

  /** Loads a target, with arguments for its main service. */
  public static BootImage load(Path file, List<String> args, Consumer<String> warnings)
      throws RefusedException {
    return load(file, TargetOptions.of(args), warnings);
  }

  /**
   * Loads a target.
   *
   * @param warnings is told of what is odd but harmless
   */
  public static BootImage load(Path file, TargetOptions options, Consumer<String> warnings)
      throws RefusedException {
    BootImage image =
        switch (TargetKind.of(file)) {
          case MANIFEST -> compile(file, options, warnings);
          case IMAGE -> {
            options.requireNoFlags(file);
            yield parse(file, InputFile.read(file, BootImage.MAX_BYTES));
          }
          case ELF -> ImageEncoder.image(LoneProgram.manifest(file, options, warnings));
          case RECORDING ->
              throw new RefusedException(file, "is a recording", "give it to capvm run or debug");
        };
    return options.args().isEmpty() ? image : ServiceArguments.append(file, image, options.args());
  }

  private static BootImage compile(Path file, TargetOptions options, Consumer<String> warnings)
      throws RefusedException {
    try {
      return ImageEncoder.image(ManifestReader.read(file, options, warnings));
    } catch (RefusedException asManifest) {
      throw mistakenFile(file).orElse(asManifest);
    }
  }

  /** Errors in TOML would only puzzle somebody who has named a neighbour of the right file. */
  private static Optional<RefusedException> mistakenFile(Path file) throws RefusedException {
    String head = new String(InputFile.head(file, 64), ISO_8859_1);
    if (head.startsWith("CAPVMDMP")) {
      return Optional.of(new RefusedException(file, "is a dump", "open it with capvm inspect"));
    } else if (head.startsWith("#!")) {
      String script = Text.shellWord(file.toString());
      return Optional.of(
          new RefusedException(
              file,
              "is a script",
              "run its interpreter, like capvm run /bin/sh --file " + script + " -- " + script));
    } else if (file.toString().endsWith(".c")) {
      return Optional.of(
          new RefusedException(file, "is C source", "build it with capvm cc, and run the result"));
    }
    return Optional.empty();
  }

  /** Checks an image as the kernel will, and blames {@code source} if it is refused. */
  public static BootImage parse(Path source, byte[] bytes) throws RefusedException {
    try {
      return BootImage.parse(bytes);
    } catch (BootException e) {
      throw new RefusedException(source, String.valueOf(e.getMessage()), "");
    }
  }
}
