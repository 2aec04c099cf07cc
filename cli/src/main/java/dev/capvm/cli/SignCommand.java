package dev.capvm.cli;

import dev.capvm.cli.host.Streams;
import dev.capvm.common.ExitCodes;
import dev.capvm.common.file.CommandFiles;
import dev.capvm.common.file.InputFile;
import dev.capvm.common.file.OutputFile;
import dev.capvm.common.file.RefusedException;
import dev.capvm.common.text.Text;
import dev.capvm.kernel.boot.BootImage;
import dev.capvm.kernel.security.FileSignature;
import dev.capvm.manifest.TargetKind;
import dev.capvm.manifest.keys.KeyFiles;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.KeyPair;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(name = "sign", description = "Sign a binary, replacing any signature that it has.")
final class SignCommand implements Callable<Integer> {
  private final Streams streams;

  @Parameters(paramLabel = "BINARY", description = "A program or a code library.")
  private Path binary = Path.of("");

  @Option(
      names = "--key",
      required = true,
      paramLabel = "KEY",
      description = "A private key from capvm keygen.")
  private Path key = Path.of("");

  @Option(
      names = {"-o", "--output"},
      paramLabel = "FILE",
      description = "Write there, and leave BINARY as it is.")
  private @Nullable Path output;

  SignCommand(Streams streams) {
    this.streams = streams;
  }

  @Override
  public Integer call() throws RefusedException {
    byte[] bytes = InputFile.read(binary, BootImage.MAX_FILE_BYTES);
    TargetKind kind = TargetKind.of(binary);
    if (output == null || output.normalize().equals(binary.normalize())) {
      CommandFiles.allowReplacing(binary);
    }
    KeyPair pair = KeyFiles.readPrivate(key); // This protects the key, even if it is the binary.
    // Any file can be mapped as code, but a mistake such as main.c for main must not damage a
    // source.
    if (output == null && kind != TargetKind.ELF) {
      throw new RefusedException(
          binary, "is not an ELF file", "name the built program, or sign a copy with -o FILE");
    }
    byte[] signed = FileSignature.sign(bytes, pair);
    Path file = output != null ? output : binary;
    OutputFile.write(
        file,
        Files.isExecutable(binary) ? OutputFile.Access.PROGRAM : OutputFile.Access.DATA,
        signed);
    streams.say(Text.safe("signed " + file));
    return ExitCodes.OK;
  }
}
