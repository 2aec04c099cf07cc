package dev.capvm.cli;

import dev.capvm.cli.sdk.Headers;
import dev.capvm.common.ExitCodes;
import dev.capvm.common.file.RefusedException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(name = "schema", description = "Generate C clients and servers from your schemas.")
final class SchemaCommand implements Callable<Integer> {
  @Parameters(
      arity = "1..*",
      paramLabel = "FILE",
      description =
          "NAME.capnp gives NAME.capnp.h. It may import \"/capvm/memory.capnp\" and so on.")
  private List<Path> files = new ArrayList<>();

  @Option(
      names = {"-o", "--output"},
      paramLabel = "DIR",
      description = "The folder for the headers, made if need be. Default: beside each schema.")
  private @Nullable Path folder;

  @Option(
      names = {"-I", "--import-path"},
      paramLabel = "DIR",
      description = "Also look here for imports that start with a slash. May be repeated.")
  private List<Path> importPaths = new ArrayList<>();

  @Override
  public Integer call() throws RefusedException {
    Headers.generate(files, importPaths, folder);
    return ExitCodes.OK;
  }
}
