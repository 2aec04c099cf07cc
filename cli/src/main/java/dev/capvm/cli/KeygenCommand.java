package dev.capvm.cli;

import dev.capvm.cli.host.Streams;
import dev.capvm.common.ExitCodes;
import dev.capvm.common.file.RefusedException;
import dev.capvm.common.text.Text;
import dev.capvm.manifest.keys.KeyFiles;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.Callable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(name = "keygen", description = "Make an Ed25519 key pair for signing binaries.")
final class KeygenCommand implements Callable<Integer> {
  private final Streams streams;

  @Parameters(paramLabel = "NAME", description = "Writes NAME.key, which is private, and NAME.pub.")
  private Path name = Path.of("");

  @Option(names = "--force", description = "Replace an existing pair.")
  private boolean force;

  KeygenCommand(Streams streams) {
    this.streams = streams;
  }

  @Override
  public Integer call() throws RefusedException {
    String stem = name.toString().replaceFirst("\\.(key|pub)$", "");
    Path privateFile = Path.of(stem + ".key");
    Path publicFile = Path.of(stem + ".pub");
    for (Path file : List.of(privateFile, publicFile)) {
      if (!force && Files.exists(file, LinkOption.NOFOLLOW_LINKS)) {
        throw new RefusedException(
            file, "already exists", "choose another name, or replace the pair with --force");
      }
    }
    KeyFiles.generate(privateFile, publicFile);
    streams.say(Text.safe("wrote " + privateFile + " (keep it secret) and " + publicFile));
    return ExitCodes.OK;
  }
}
