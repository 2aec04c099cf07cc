package dev.capvm.cli;

import dev.capvm.cli.host.Streams;
import dev.capvm.cli.sdk.Project;
import dev.capvm.cli.sdk.Tools;
import dev.capvm.common.ExitCodes;
import dev.capvm.common.file.RefusedException;
import dev.capvm.common.text.Text;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.Callable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Parameters;

@Command(
    name = "new",
    description = "Start a project: a schema, a server, a client and a manifest.")
final class NewCommand implements Callable<Integer> {
  private final Streams streams;

  @Parameters(paramLabel = "DIR", description = "Made if need be. No file in it is replaced.")
  private Path folder = Path.of("");

  NewCommand(Streams streams) {
    this.streams = streams;
  }

  @Override
  public Integer call() throws RefusedException {
    Tools tools = Tools.ofThisProcess();
    Project.create(folder, tools.capvmCommand());

    String name = folder.toString();
    streams.say(Text.safe("wrote a greeter and its client in " + (name.isEmpty() ? "." : name)));
    streams.say("To build and run them:");
    List<String> missing = tools.missingPackages();
    if (!missing.isEmpty()) {
      streams.say("  sudo apt install " + String.join(" ", missing));
    }
    if (!folder.normalize().toString().isEmpty()) {
      streams.say(Text.safe("  cd " + Text.shellWord(name.replaceFirst("^-", "./-"))));
    }
    streams.say("  make run");
    return ExitCodes.OK;
  }
}
