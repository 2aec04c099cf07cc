package dev.capvm.cli;

import dev.capvm.cli.host.Sdk;
import dev.capvm.cli.host.Streams;
import dev.capvm.common.ExitCodes;
import dev.capvm.common.file.RefusedException;
import java.io.IOException;
import java.util.concurrent.Callable;
import picocli.CommandLine.Command;

@Command(name = "sdk", description = "Print the folder that holds the SDK's include and lib.")
final class SdkCommand implements Callable<Integer> {
  private final Streams streams;

  SdkCommand(Streams streams) {
    this.streams = streams;
  }

  @Override
  public Integer call() throws RefusedException, IOException {
    streams.print(Sdk.locate().normalize().toString());
    return ExitCodes.OK;
  }
}
