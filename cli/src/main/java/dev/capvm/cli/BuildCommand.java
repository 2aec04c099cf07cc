package dev.capvm.cli;

import dev.capvm.cli.host.Streams;
import dev.capvm.common.ExitCodes;
import dev.capvm.common.file.OutputFile;
import dev.capvm.common.file.RefusedException;
import dev.capvm.common.text.Text;
import dev.capvm.manifest.ImageEncoder;
import dev.capvm.manifest.Targets;
import java.nio.file.Path;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

@Command(
    name = "build",
    description = "Pack a manifest and its files into one reproducible boot image.")
final class BuildCommand implements Callable<Integer> {
  private final Streams streams;

  @Mixin private final ManifestArgument source = new ManifestArgument();

  @Option(
      names = {"-o", "--output"},
      paramLabel = "FILE",
      description = "The image. Default: NAME.img beside NAME.toml.")
  private @Nullable Path output;

  BuildCommand(Streams streams) {
    this.streams = streams;
  }

  @Override
  public Integer call() throws RefusedException {
    byte[] image = ImageEncoder.encode(source.read(streams));
    Targets.parse(source.file(), image);
    Path file =
        output != null
            ? output
            : Path.of(source.file().toString().replaceFirst("\\.toml$", "") + ".img");
    OutputFile.write(file, OutputFile.Access.DATA, image);
    streams.say(Text.safe("wrote " + file + " (" + image.length + " bytes)"));
    return ExitCodes.OK;
  }
}
