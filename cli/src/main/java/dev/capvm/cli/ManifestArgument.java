package dev.capvm.cli;

import dev.capvm.cli.host.Streams;
import dev.capvm.common.file.RefusedException;
import dev.capvm.manifest.ImageEncoder;
import dev.capvm.manifest.Manifest;
import dev.capvm.manifest.ManifestReader;
import dev.capvm.manifest.TargetKind;
import dev.capvm.replay.TrialBoot;
import java.nio.file.Path;
import picocli.CommandLine.Parameters;

/** The MANIFEST of the commands that take nothing else. */
final class ManifestArgument {
  @Parameters(index = "0", paramLabel = "MANIFEST", description = "A system's TOML file.")
  private Path file = Path.of("");

  Path file() {
    return file;
  }

  /** Reads the manifest, and prints its warnings. */
  Manifest read(Streams streams) throws RefusedException {
    return read(file, streams);
  }

  static Manifest read(Path file, Streams streams) throws RefusedException {
    requireManifest(file);
    return ManifestReader.read(file, streams::say);
  }

  /** The same, and refuses it too if a service could not start. */
  Manifest readAndTry(Streams streams) throws RefusedException {
    requireManifest(file);
    return ManifestReader.read(
        file,
        streams::say,
        (manifest, hasBuiltInInit) -> TrialBoot.of(ImageEncoder.image(manifest), hasBuiltInInit));
  }

  private static void requireManifest(Path file) throws RefusedException {
    TargetKind kind = TargetKind.of(file);
    if (kind != TargetKind.MANIFEST) {
      String what =
          switch (kind) {
            case ELF -> "an ELF program";
            case RECORDING -> "a recording";
            default -> "a boot image";
          };
      throw new RefusedException(
          file, "is " + what + ", not a manifest", "name a TOML file, or use capvm run");
    }
  }
}
