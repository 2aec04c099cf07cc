package dev.capvm.cli;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.capvm.cli.host.Streams;
import dev.capvm.common.ExitCodes;
import dev.capvm.common.file.CommandFiles;
import dev.capvm.common.file.InputFile;
import dev.capvm.common.file.RefusedException;
import dev.capvm.common.text.SpellingSuggestions;
import dev.capvm.common.text.Text;
import dev.capvm.debugger.engine.KernelFailure;
import java.io.IOException;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.nio.file.Path;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.Callable;
import picocli.CommandLine;
import picocli.CommandLine.Help.Ansi;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Model.OptionSpec;
import picocli.CommandLine.ParameterException;
import picocli.CommandLine.ParseResult;
import picocli.CommandLine.UnmatchedArgumentException;

/** The {@code capvm} command: it picks a subcommand, and turns every failure into a message. */
final class Commands {
  /** In the order of the help. To add a command, name it here and in {@link #create}. */
  private static final List<String> NAMES =
      List.of(
          "run",
          "debug",
          "explore",
          "merge",
          "view",
          "inspect",
          "check",
          "graph",
          "build",
          "new",
          "cc",
          "schema",
          "sdk",
          "keygen",
          "sign",
          "completion");

  private final Streams streams;
  private final Interrupts interrupts;

  Commands(Streams streams, Interrupts interrupts) {
    this.streams = streams;
    this.interrupts = interrupts;
  }

  private Callable<Integer> create(String name) {
    return switch (name) {
      case "run" -> new RunCommand(streams, interrupts);
      case "view" -> new ViewCommand(streams, interrupts);
      case "inspect" -> new InspectCommand(streams);
      case "explore" -> new ExploreCommand(streams, interrupts);
      case "merge" -> new MergeCommand(streams);
      case "debug" -> new DebugCommand(streams, interrupts);
      case "check" -> new CheckCommand(streams);
      case "graph" -> new GraphCommand(streams);
      case "build" -> new BuildCommand(streams);
      case "cc" -> new CcCommand();
      case "keygen" -> new KeygenCommand(streams);
      case "sign" -> new SignCommand(streams);
      case "new" -> new NewCommand(streams);
      case "schema" -> new SchemaCommand();
      case "sdk" -> new SdkCommand(streams);
      case "completion" -> new CompletionCommand(streams, () -> commandLine(NAMES));
      default -> throw new IllegalArgumentException(name);
    };
  }

  /** Runs a command line, and returns its exit status. */
  int execute(String... args) {
    if (args.length > 0 && args[0].equals("help")) {
      return args.length > 1 && NAMES.contains(args[1])
          ? execute(args[1], "--help")
          : execute("--help");
    }
    CommandFiles.begin();
    try {
      CommandFiles.noteInput(Path.of("/dev/stdin")); // It may be redirected from a file.
      return parseAndRun(args);
    } catch (ParameterException e) {
      streams.say(usageError(e));
    } catch (RefusedException e) {
      streams.say(String.valueOf(e.getMessage()));
    } catch (IOException e) {
      if (Streams.isBrokenPipe(e)) {
        return ExitCodes.BROKEN_PIPE;
      }
      streams.say("capvm: cannot write the output: " + InputFile.reason(e));
    } catch (OutOfMemoryError e) {
      streams.say(
          """
          capvm: Java is out of memory
            give it more, as in CAPVM_JAVA_OPTS=-Xmx4g; capvm check says the most that a run needs\
          """);
    } catch (KernelFailure e) {
      streams.say(String.valueOf(e.getMessage()));
      reportBug(Objects.requireNonNull(e.getCause()));
    } catch (Exception | LinkageError | AssertionError | StackOverflowError e) {
      reportBug(e);
    } finally {
      CommandFiles.end();
    }
    return ExitCodes.REFUSED;
  }

  private void reportBug(Throwable bug) {
    StringWriter trace = new StringWriter();
    bug.printStackTrace(new PrintWriter(trace));
    streams.say("capvm: this is a bug in capvm; please report it with these lines\n" + trace);
  }

  /**
   * Picocli takes longer to start than a small system takes to run, so it gets only what needs it.
   */
  private int parseAndRun(String... args) throws Exception {
    if (args.length == 1 && args[0].equals("--version")) {
      return printVersion();
    }
    if (args.length > 1 && args[0].equals("run")) {
      RunCommand run = new RunCommand(streams, interrupts);
      if (run.takePlain(List.of(args).subList(1, args.length))) {
        return run.call();
      }
    }
    boolean named = args.length > 0 && NAMES.contains(args[0]);
    CommandLine line = commandLine(named ? List.of(args[0]) : NAMES);
    return dispatch(line.parseArgs(CcCommand.shield(args)));
  }

  private int printVersion() throws IOException {
    String version = Commands.class.getPackage().getImplementationVersion();
    streams.print("capvm " + Objects.requireNonNullElse(version, "(not packaged)"));
    return ExitCodes.OK;
  }

  private CommandLine commandLine(List<String> commands) {
    CommandSpec root = CommandSpec.create().name("capvm");
    root.usageMessage()
        .description(
            "Runs ELF programs under a capability microkernel on a virtual x86-64 machine.")
        .synopsisSubcommandLabel("COMMAND")
        .footer("%nFor a command's options: capvm COMMAND --help");
    root.addOption(helpOption());
    root.addOption(
        OptionSpec.builder("-V", "--version")
            .versionHelp(true)
            .description("Show the version.")
            .build());
    CommandLine line = new CommandLine(root);
    for (String name : commands) {
      CommandLine command = new CommandLine(create(name));
      command
          .getCommandSpec()
          .addOption(helpOption())
          .usageMessage()
          .sortOptions(false)
          .sortSynopsis(false);
      line.addSubcommand(name, command);
    }
    // An argument such as @list is the guest's business.
    return line.setExpandAtFiles(false).setCaseInsensitiveEnumValuesAllowed(true);
  }

  private static OptionSpec helpOption() {
    return OptionSpec.builder("-h", "--help")
        .usageHelp(true)
        .description("Show this help.")
        .build();
  }

  private int dispatch(ParseResult parsed) throws Exception {
    ParseResult innermost = parsed.hasSubcommand() ? parsed.subcommand() : parsed;
    CommandSpec spec = innermost.commandSpec();
    if (parsed.isUsageHelpRequested() || innermost.isUsageHelpRequested()) {
      streams.out().write(spec.commandLine().getUsageMessage(Ansi.OFF).getBytes(UTF_8));
      return ExitCodes.OK;
    }
    if (parsed.isVersionHelpRequested()) {
      return printVersion();
    }
    if (spec.userObject() instanceof Callable<?> command) {
      return (Integer) command.call();
    }
    streams.say(spec.commandLine().getUsageMessage(Ansi.OFF).stripTrailing());
    return ExitCodes.REFUSED;
  }

  private static String usageError(ParameterException e) {
    CommandSpec spec = e.getCommandLine().getCommandSpec();
    String message = String.valueOf(e.getMessage());
    String hint = "";
    if (e instanceof UnmatchedArgumentException unmatched && !unmatched.getUnmatched().isEmpty()) {
      String word = unmatched.getUnmatched().get(0);
      boolean isCommand = spec.parent() == null && !word.startsWith("-");
      String kind = word.startsWith("-") ? "unknown option " : "unexpected argument ";
      message = (isCommand ? "unknown command " : kind) + Text.quote(word);
      hint =
          SpellingSuggestions.nearest(
                  word.split("=", 2)[0], isCommand ? NAMES : spec.optionsMap().keySet())
              .filter(nearest -> nearest.length() > "-x".length())
              .map(nearest -> "\n  " + SpellingSuggestions.didYouMean(nearest))
              .orElse(spec.name().matches("run|debug") ? "\n  a guest's options go after --" : "");
    }
    String name = spec.qualifiedName();
    return name + ": " + Text.safe(message) + hint + "\n  see " + name + " --help";
  }
}
