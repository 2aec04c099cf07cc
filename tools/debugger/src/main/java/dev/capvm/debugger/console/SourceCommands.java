package dev.capvm.debugger.console;

import dev.capvm.common.text.Text;
import dev.capvm.debugger.engine.DebugException;
import dev.capvm.debugger.engine.Engine;
import dev.capvm.debugger.engine.Position;
import dev.capvm.debugger.engine.StepMode;
import dev.capvm.debugger.engine.Stop;
import dev.capvm.inspect.code.GuestMemory;
import dev.capvm.inspect.code.LineTable.Place;
import dev.capvm.inspect.code.ProcessCode;
import dev.capvm.inspect.code.Symbols.Symbol;
import dev.capvm.inspect.code.VariableText;
import dev.capvm.kernel.process.GuestProcess;
import dev.capvm.kernel.process.GuestThread;
import java.util.List;
import java.util.Optional;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** The commands that speak of source: its lines, and its global variables. */
final class SourceCommands {
  private static final int MAX_REPEATS = 1_000_000;
  private static final int LISTED_LINES = 10;
  private static final List<Stop> ARRIVED = List.of(new Stop.Arrived());

  /** Where a listing ended. Another {@code list} goes on from there, unless the run has moved. */
  private record Bookmark(Position when, GuestThread thread, Place next) {}

  private final Engine engine;
  private final NameResolver names;
  private final SourceFiles files;
  private final LineStepper stepper;
  private final Consumer<List<Stop>> report;
  private final Consumer<String> out;
  private @Nullable Bookmark bookmark;

  /** {@code report} explains a stop that is not the end of a step. */
  SourceCommands(
      Engine engine,
      NameResolver names,
      SourceFiles files,
      Consumer<List<Stop>> report,
      Consumer<String> out) {
    this.engine = engine;
    this.names = names;
    this.files = files;
    this.stepper = new LineStepper(engine);
    this.report = report;
    this.out = out;
  }

  List<Command> commands() {
    return List.of(
        Command.of("list [WHERE] [in PROCESS]", "the source around here, or elsewhere", this::list)
            .alias("l")
            .explain("WHERE is a function, a line such as store.c:34, or a line's number alone."),
        step("step-line", "one line, into your own functions", true, true).alias("sl"),
        step("next-line", "one line, stepping over calls", true, false).alias("nl"),
        step("reverse-step-line", "back one line, into calls", false, true).alias("rsl"),
        step("reverse-next-line", "back one line, over calls", false, false).alias("rnl"),
        Command.of(
                "reverse-finish",
                "go back to the call of this function",
                unused -> report.accept(stepper.finish(false)))
            .alias("rf"),
        Command.of("print NAME [in PROCESS]", "the value of a global variable", this::print)
            .alias("p")
            .explain("A static variable will do too. For locals and expressions, use GDB."));
  }

  private Command step(String name, String summary, boolean forwards, boolean into) {
    return Command.of(
        name + " [COUNT]",
        summary,
        arguments -> {
          int left = arguments.count(0, 1, MAX_REPEATS);
          if (!forwards && engine.focus().in(engine.kernel()) == null) {
            engine.stepBack(StepMode.MESSAGE); // A thread that has ended is alive again there.
          }
          requireLines(engine.focusedThread().process());
          List<Stop> stops;
          do {
            stops = stepper.step(forwards, into);
          } while (--left > 0 && stops.equals(ARRIVED) && !engine.isInterrupted());
          if (stops.equals(ARRIVED)) {
            stepper.line().ifPresent(this::showLine);
          } else {
            report.accept(stops);
          }
        });
  }

  private void requireLines(GuestProcess process) {
    ProcessCode code = engine.programs().of(process);
    if (!code.hasUsersLines()) {
      throw new DebugException(
          Text.process(process.info())
              + " has no source lines\n  "
              + code.problem().orElse("build it with -g, or use step, next and disassemble"));
    }
  }

  private void showLine(SourcePosition.Level line) {
    GuestThread thread = engine.focusedThread();
    Place place = line.place();
    out.accept(
        Text.process(thread.process().info())
            + (thread.process().threads().size() == 1 ? "" : " thread " + thread.id())
            + " at "
            + place
            + ", in "
            + line.function());
    files
        .read(place.file())
        .filter(lines -> place.number() <= lines.size())
        .map(lines -> SourceFiles.format(place.number(), lines.get(place.number() - 1), true))
        .ifPresent(out);
  }

  private void list(CommandArguments arguments) {
    GuestThread thread = names.scope(arguments);
    Optional<Place> current =
        arguments.process().isPresent()
            ? stepper.lineOf(thread)
            : stepper.line().map(SourcePosition.Level::place);
    Bookmark left = bookmark;
    Place first;
    if (!arguments.has(0)
        && left != null
        && left.when.equals(engine.position())
        && left.thread.equals(thread)) {
      first = left.next;
    } else {
      Place middle = find(arguments, thread, current);
      first = new Place(middle.file(), Math.max(1, middle.number() - LISTED_LINES / 2));
    }
    List<String> lines = read(first);
    int end = Math.min(first.number() + LISTED_LINES, lines.size() + 1);
    for (int number = first.number(); number < end; number++) {
      boolean isCurrent = current.equals(Optional.of(new Place(first.file(), number)));
      out.accept(SourceFiles.format(number, lines.get(number - 1), isCurrent));
    }
    bookmark = new Bookmark(engine.position(), thread, new Place(first.file(), end));
  }

  private List<String> read(Place first) {
    List<String> lines =
        files
            .read(first.file())
            .orElseThrow(
                () ->
                    new DebugException(
                        "cannot read "
                            + Text.safe(first.file().path())
                            + "\n  start capvm debug in the folder that has it"));
    if (first.number() > lines.size()) {
      throw new DebugException(first.file().name() + " has only " + lines.size() + " lines");
    }
    return lines;
  }

  private Place find(CommandArguments arguments, GuestThread thread, Optional<Place> current) {
    ProcessCode own = engine.programs().of(thread.process());
    String word = arguments.has(0) ? arguments.get(0) : "";
    if (word.matches("\\d{0,9}")) {
      Place here =
          current
              .or(() -> NameResolver.placeOf("main", own))
              .orElseThrow(
                  () ->
                      new DebugException(
                          "there is no source line here\n  "
                              + own.problem().orElse("build with -g, or try disassemble")));
      return word.isEmpty() ? here : new Place(here.file(), Integer.parseInt(word));
    }
    Stream<ProcessCode> others = arguments.process().isPresent() ? Stream.of() : names.programs();
    return Stream.concat(Stream.of(own), others)
        .flatMap(code -> NameResolver.placeOf(word, code).stream())
        .findFirst()
        .orElseThrow(
            () ->
                CommandArguments.unknown(
                    "function or file", word, own.names(), "no program has source lines for it"));
  }

  private void print(CommandArguments arguments) {
    GuestProcess process = names.scope(arguments).process();
    ProcessCode code = engine.programs().of(process);
    List<Symbol> found = code.symbolsNamed(arguments.get(0));
    if (found.isEmpty()) {
      throw CommandArguments.unknown(
          "global variable",
          arguments.get(0),
          code.names(),
          "for locals and expressions, use GDB: capvm run TARGET --gdb 1234");
    }
    GuestMemory memory = GuestMemory.of(process.space().pager());
    for (Symbol symbol : found) {
      out.accept(
          symbol.readableName()
              + (memory.isExecutable(symbol.address())
                      && !code.at(symbol.address()).isVariable(symbol)
                  ? " is a function at " + Text.hex(symbol.address())
                  : " = " + VariableText.of(code, symbol, memory)));
    }
  }
}
