package dev.capvm.cli;

import dev.capvm.common.file.RefusedException;
import dev.capvm.common.text.SpellingSuggestions;
import dev.capvm.common.text.Text;
import dev.capvm.inspect.trace.TraceFilter;
import dev.capvm.schema.dynamic.Catalog;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import picocli.CommandLine.Option;

/** The flags that choose lines of a trace, for a file or for a page. */
final class TraceFilterFlags {
  @Option(
      names = "--trace-process",
      paramLabel = "NAMES",
      split = ",",
      hideParamSyntax = true,
      description = "Trace only these processes, by name or pid, and calls to them.")
  private List<String> processes = new ArrayList<>();

  @Option(
      names = "--trace-interface",
      paramLabel = "NAMES",
      split = ",",
      hideParamSyntax = true,
      description = "Trace only these interfaces or methods, such as Store,Console.read.")
  private List<String> interfaces = new ArrayList<>();

  boolean anyGiven() {
    return !processes.isEmpty() || !interfaces.isEmpty();
  }

  TraceFilter filter(Catalog catalog) throws RefusedException {
    for (String wanted : interfaces) {
      Set<String> known = catalog.names();
      if (!known.contains(wanted) && !wanted.matches("0x[0-9a-f]{16}")) {
        throw new RefusedException(
            "--trace-interface",
            "no interface or method is named " + Text.quote(wanted),
            SpellingSuggestions.hint(
                wanted, known, "list your own schemas in the manifest, under [system]"));
      }
    }
    return new TraceFilter(catalog, processes, interfaces);
  }
}
