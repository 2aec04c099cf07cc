package dev.capvm.cli;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.capvm.cli.host.Streams;
import dev.capvm.common.ExitCodes;
import dev.capvm.common.file.InputFile;
import dev.capvm.common.file.OutputFile;
import dev.capvm.common.file.RefusedException;
import dev.capvm.common.text.SpellingSuggestions;
import dev.capvm.common.text.Text;
import dev.capvm.inspect.code.MappedObject;
import dev.capvm.inspect.code.ProcessCode;
import dev.capvm.inspect.dump.CoreFile;
import dev.capvm.inspect.dump.Dump;
import dev.capvm.inspect.dump.DumpException;
import dev.capvm.inspect.snapshot.ProcessEntry;
import dev.capvm.inspect.snapshot.ProcessMemory;
import dev.capvm.inspect.view.View;
import dev.capvm.inspect.view.ViewException;
import dev.capvm.inspect.view.Views;
import java.io.BufferedWriter;
import java.io.IOException;
import java.io.OutputStreamWriter;
import java.io.UncheckedIOException;
import java.io.Writer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.Callable;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;
import picocli.CommandLine.Spec;

@Command(name = "inspect", description = "Examine a dump, with the machine gone.")
final class InspectCommand implements Callable<Integer> {
  private static final String CORE = "core";
  private static final String BINARY = "binary";
  private static final String LIBRARIES = "libraries";
  private static final List<String> EXTRACTS = List.of(CORE, BINARY, LIBRARIES);

  private final Streams streams;

  @Parameters(index = "0", paramLabel = "DUMP", description = "A file from run --dump.")
  private Path file = Path.of("");

  @Parameters(
      index = "1",
      arity = "0..1",
      paramLabel = "VIEW",
      description = "One of those below. Default: summary.")
  private String name = "summary";

  @Parameters(index = "2..*", paramLabel = "ARGS", description = "The view's arguments.")
  private List<String> arguments = new ArrayList<>();

  @Option(names = "--json", description = "Write a JSON array with an object for each row.")
  private boolean json;

  @Option(
      names = {"-o", "--output"},
      paramLabel = "FILE",
      description = "What core, binary or libraries writes.")
  private @Nullable Path output;

  InspectCommand(Streams streams) {
    this.streams = streams;
  }

  /** Lists the views in the help. */
  @Spec
  void setSpec(CommandSpec spec) {
    List<String> lines = new ArrayList<>(List.of("%nViews:"));
    Views.all().forEach(view -> lines.add(helpLine(view.usage(), view.summary())));
    lines.add(helpLine("core PID -o FILE", "write an ELF core for gdb"));
    lines.add(helpLine("binary PID -o FILE", "write the program that the process runs"));
    lines.add(helpLine("libraries PID -o FOLDER", "write the libraries that it has mapped"));
    lines.add("%nA PID may also be a name or a GUID, and an ADDRESS a symbol.");
    spec.usageMessage().width(88).footer(lines.toArray(String[]::new));
  }

  private static String helpLine(String usage, String summary) {
    return "  %-26s %s".formatted(usage, summary);
  }

  @Override
  public Integer call() throws RefusedException, IOException {
    View view = EXTRACTS.contains(name) ? null : findView();
    if (view == null && (output == null || arguments.size() != 1)) {
      throw misuse(
          name + " needs a process and a file",
          "usage: capvm inspect DUMP " + name + " PID -o FILE");
    } else if (view != null && output != null) {
      throw misuse("only core, binary and libraries take -o", "redirect the output instead");
    }
    try (Dump dump = open(file)) {
      if (view == null) {
        extract(dump, Views.process(dump, arguments.get(0)), Objects.requireNonNull(output));
      } else {
        Writer out = new BufferedWriter(new OutputStreamWriter(streams.out(), UTF_8));
        view.write(dump, arguments, json ? View.Format.JSON : View.Format.TEXT, out);
        out.flush();
      }
      return ExitCodes.OK;
    } catch (ViewException e) {
      throw new RefusedException("capvm inspect: " + e.getMessage());
    } catch (UncheckedIOException e) {
      throw unreadable(file, Objects.requireNonNull(e.getCause()));
    }
  }

  private View findView() throws RefusedException {
    List<String> names =
        Stream.concat(Views.all().stream().map(View::name), EXTRACTS.stream()).toList();
    String guess = SpellingSuggestions.hint(name, names);
    String wayOut = guess.isEmpty() ? "capvm inspect --help lists the views" : guess;
    return Views.named(name).orElseThrow(() -> misuse("unknown view " + Text.quote(name), wayOut));
  }

  static Dump open(Path file) throws RefusedException {
    InputFile.head(file, 0); // Explains a missing or special file.
    try {
      return Dump.open(file);
    } catch (DumpException e) {
      throw new RefusedException(file, String.valueOf(e.getMessage()), e.wayOut());
    } catch (IOException e) {
      throw unreadable(file, e);
    }
  }

  private void extract(Dump dump, ProcessEntry process, Path target)
      throws RefusedException, IOException {
    String advice = "";
    ProcessCode code = new ProcessMemory(dump, process).code();
    if (name.equals(BINARY)) {
      byte[] program =
          code.program()
              .map(MappedObject::file)
              .orElseGet(() -> dump.file(Objects.requireNonNull(process.space()).program()));
      OutputFile.write(target, OutputFile.Access.PROGRAM, program);
      stampLikeDump(target);
    } else if (name.equals(LIBRARIES)) {
      writeLibraries(code, target);
      advice =
          "\n  before the core, tell GDB: set sysroot /none, and set solib-search-path "
              + Text.safe(target.toString());
    } else {
      try {
        CoreFile.write(dump, process, target);
      } catch (IOException e) {
        throw DumpFlag.unwritable(target, e);
      }
      advice =
          "\n  get its program with: capvm inspect DUMP binary "
              + process.pid()
              + " -o PROGRAM\n  then run: gdb PROGRAM "
              + Text.safe(target.toString());
    }
    if (json) {
      Writer out = new OutputStreamWriter(streams.out(), UTF_8);
      Views.writeReceipt(process, target.toString(), out);
      out.flush();
    } else {
      streams.say(Text.safe("wrote " + target) + advice);
    }
  }

  /** Each gets the name by which the program asked for it, which is what GDB looks for. */
  private static void writeLibraries(ProcessCode code, Path folder) throws RefusedException {
    try {
      Files.createDirectories(folder);
    } catch (IOException e) {
      throw DumpFlag.unwritable(folder, e);
    }
    for (MappedObject library : code.libraries()) {
      String name = library.name().replaceAll("[^\\w.+-]|^\\.*$", "_");
      OutputFile.write(folder.resolve(name), OutputFile.Access.DATA, library.file());
    }
  }

  /** GDB warns of a program that is newer than its core. */
  private void stampLikeDump(Path program) throws RefusedException {
    try {
      Files.setLastModifiedTime(program, Files.getLastModifiedTime(file));
    } catch (IOException e) {
      throw DumpFlag.unwritable(program, e);
    }
  }

  static RefusedException unreadable(Path file, IOException e) {
    return new RefusedException(file, "cannot be read: " + InputFile.reason(e), "");
  }

  private static RefusedException misuse(String cause, String wayOut) {
    return new RefusedException("capvm inspect", cause, wayOut);
  }
}
