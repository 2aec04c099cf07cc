package dev.capvm.cli;

import dev.capvm.cli.host.RefusedException;
import dev.capvm.cli.host.Status;
import dev.capvm.cli.host.Streams;
import dev.capvm.cli.manifest.ImageEncoder;
import dev.capvm.cli.manifest.Manifest;
import dev.capvm.cli.run.Targets;
import dev.capvm.debugger.text.Words;
import java.util.concurrent.Callable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;

@Command(name = "check", description = "Report every error in a manifest, without running it.")
final class CheckCommand implements Callable<Integer> {
  private final Streams streams;

  @Mixin private final ManifestArgument source = new ManifestArgument();

  CheckCommand(Streams streams) {
    this.streams = streams;
  }

  @Override
  public Integer call() throws RefusedException {
    Manifest manifest = source.read(streams);
    Targets.parse(source.file(), ImageEncoder.encode(manifest));
    int services = manifest.services().size();
    streams.say(
        Words.safe(
            source.file() + ": ok, " + services + (services == 1 ? " service" : " services")));
    return Status.OK;
  }
}
