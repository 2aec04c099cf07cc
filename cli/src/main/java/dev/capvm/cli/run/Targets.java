package dev.capvm.cli.run;

import dev.capvm.cli.host.InputFile;
import dev.capvm.cli.host.RefusedException;
import dev.capvm.cli.manifest.Arguments;
import dev.capvm.cli.manifest.ImageEncoder;
import dev.capvm.cli.manifest.LoneProgram;
import dev.capvm.cli.manifest.ManifestReader;
import dev.capvm.debugger.trace.Catalogs;
import dev.capvm.kernel.boot.BootException;
import dev.capvm.kernel.boot.BootImage;
import dev.capvm.schema.dynamic.Catalog;
import dev.capvm.schema.model.SchemaException;
import java.nio.file.Path;
import java.util.List;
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
          case MANIFEST -> ImageEncoder.encode(ManifestReader.read(file, warnings));
          case IMAGE -> InputFile.read(file, BootImage.MAX_BYTES);
          case ELF -> ImageEncoder.encode(LoneProgram.manifest(file));
        };
    BootImage image = parse(file, bytes);
    return args.isEmpty() ? image : parse(file, Arguments.append(file, image, args));
  }

  /** Checks an image as the kernel will, and blames {@code source} if it is refused. */
  public static BootImage parse(Path source, byte[] bytes) throws RefusedException {
    try {
      return BootImage.parse(bytes);
    } catch (BootException e) {
      throw new RefusedException(source, String.valueOf(e.getMessage()), "");
    }
  }

  /** The schemas by which to decode the calls of an image that came from {@code file}. */
  public static Catalog catalog(Path file, BootImage image) throws RefusedException {
    try {
      return Catalogs.of(image);
    } catch (SchemaException e) {
      throw new RefusedException(
          file, "its schemas are damaged: " + e.getMessage(), "build the image again");
    }
  }
}
