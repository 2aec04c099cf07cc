package dev.capvm.cli;

import dev.capvm.cli.host.Streams;
import dev.capvm.common.ExitCodes;
import dev.capvm.common.file.OutputFile;
import dev.capvm.common.file.RefusedException;
import dev.capvm.common.text.Text;
import dev.capvm.manifest.graph.AuthorityGraph;
import dev.capvm.manifest.graph.GraphFormat;
import dev.capvm.manifest.graph.Reach;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

@Command(
    name = "graph",
    description = "Draw who holds what in a manifest, or ask where authority can flow.")
final class GraphCommand implements Callable<Integer> {
  private final Streams streams;

  @Mixin private final ManifestArgument source = new ManifestArgument();

  @Option(
      names = "--format",
      paramLabel = "FORMAT",
      description = "dot, mermaid or svg. Default: by the extension of FILE, else dot.")
  private @Nullable GraphFormat format;

  @Option(
      names = {"-o", "--output"},
      paramLabel = "FILE",
      description = "Write there, not to standard output.")
  private @Nullable Path output;

  @Option(
      names = "--reach",
      arity = "2",
      paramLabel = "A B",
      hideParamSyntax = true,
      description =
          "Show a path by which authority can flow from A to B. Exits with 1 if there is none.")
  private List<String> reach = new ArrayList<>();

  GraphCommand(Streams streams) {
    this.streams = streams;
  }

  @Override
  public Integer call() throws RefusedException, IOException {
    if (!reach.isEmpty()) {
      if (reach.size() > 2 || format != null || output != null) {
        throw new RefusedException(
            "--reach",
            "answers one question, in text",
            "give it once, without --format or --output");
      }
      return answer(reach.get(0), reach.get(1));
    }
    GraphFormat chosen = format != null ? format : GraphFormat.ofFileName(String.valueOf(output));
    byte[] picture = chosen.draw(new AuthorityGraph(source.read(streams)));
    if (output == null) {
      streams.out().write(picture);
    } else {
      OutputFile.write(output, OutputFile.Access.DATA, picture);
    }
    return ExitCodes.OK;
  }

  private int answer(String from, String to) throws RefusedException, IOException {
    Optional<List<Reach.Step>> path = new Reach(source.read(streams)).path(from, to);
    String verdict = path.isPresent() ? "yes: authority can" : "no: authority cannot";
    streams.print(verdict + " flow from " + Text.quote(from) + " to " + Text.quote(to));
    for (Reach.Step step : path.orElse(List.of())) {
      streams.print(Text.safe("  " + step.from() + " -> " + step.to() + ", " + step.how()));
    }
    return path.isPresent() ? ExitCodes.OK : ExitCodes.NO;
  }
}
