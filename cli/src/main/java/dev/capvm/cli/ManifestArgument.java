package dev.capvm.cli;

import dev.capvm.cli.host.RefusedException;
import dev.capvm.cli.host.Streams;
import dev.capvm.cli.manifest.Manifest;
import dev.capvm.cli.manifest.ManifestReader;
import dev.capvm.cli.run.TargetKind;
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
    TargetKind kind = TargetKind.of(file);
    if (kind != TargetKind.MANIFEST) {
      String what = kind == TargetKind.ELF ? "an ELF program" : "a boot image";
      throw new RefusedException(
          file, "is " + what + ", not a manifest", "name a TOML file, or use capvm run");
    }
    return ManifestReader.read(file, streams::say);
  }
}
