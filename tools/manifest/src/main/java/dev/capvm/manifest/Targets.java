package dev.capvm.manifest;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import dev.capvm.common.file.InputFile;
import dev.capvm.common.file.RefusedException;
import dev.capvm.kernel.boot.BootException;
import dev.capvm.kernel.boot.BootImage;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;
import java.util.function.Consumer;

/** Turns a manifest, an image or a lone ELF file into the image to boot. */
public final class Targets {
  private Targets() {}

  /**
   * Loads a target.
   *
   * @param args for the main service. They become part of the image
   * @param warnings is told of a manifest's warnings
   */
  public static BootImage load(Path file, List<String> args, Consumer<String> warnings)
      throws RefusedException {
    byte[] bytes =
        switch (TargetKind.of(file)) {
          case MANIFEST -> compile(file, warnings);
          case IMAGE -> InputFile.read(file, BootImage.MAX_BYTES);
          case ELF -> ImageEncoder.encode(LoneProgram.manifest(file));
          case RECORDING ->
              throw new RefusedException(file, "is a recording", "give it to capvm run or debug");
        };
    BootImage image = parse(file, bytes);
    return args.isEmpty() ? image : parse(file, ServiceArguments.append(file, image, args));
  }

  private static byte[] compile(Path file, Consumer<String> warnings) throws RefusedException {
    try {
      return ImageEncoder.encode(ManifestReader.read(file, warnings));
    } catch (RefusedException asManifest) {
      throw mistakenFile(file).orElse(asManifest);
    }
  }

  /** Errors in TOML would only puzzle somebody who has named a neighbour of the right file. */
  private static Optional<RefusedException> mistakenFile(Path file) throws RefusedException {
    String head = new String(InputFile.head(file, 64), ISO_8859_1);
    if (head.startsWith("CAPVMDMP")) {
      return Optional.of(new RefusedException(file, "is a dump", "open it with capvm inspect"));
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
