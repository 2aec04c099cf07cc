package dev.capvm.debugger.console;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.fail;

import dev.capvm.common.file.RefusedException;
import dev.capvm.common.text.Text;
import dev.capvm.debugger.Subject;
import dev.capvm.replay.BootPlan;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.function.Consumer;
import java.util.regex.Pattern;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class ConsoleTest {
  @TempDir Path folder;

  /** Whether every command was carried out, what the guests printed, and what the console did. */
  private record Transcript(boolean allDone, String out, String said) {}

  /** Gives the console some commands, which semicolons separate. */
  private static Transcript debug(String commands, Path target, String... args) {
    BootPlan plan = Subject.load(target, args);
    Subject guests = new Subject();
    StringBuilder said = new StringBuilder();
    Consumer<String> say = text -> said.append(text.stripTrailing()).append('\n');
    Host host = new Host(say, (kernel, file) -> fail("no test here asks for a dump"));
    boolean allDone = true;
    try (Debugger debugger = new Debugger(plan, guests, false, plan.catalog(), host)) {
      debugger.greet();
      for (String line : commands.strip().split(" *; *", 0)) {
        say.accept(Prompt.TEXT + Text.safe(line));
        allDone &= debugger.execute(line, "here: ");
      }
    } catch (RefusedException e) {
      throw new AssertionError(e);
    }
    return new Transcript(allDone, guests.output.toString(), said.toString());
  }

  /** What the last command said. */
  private static String last(Transcript session) {
    return session.said().substring(session.said().lastIndexOf("(capvm) ")).split("\n", 2)[1];
  }

  @Test
  void aCallCanBeSeenFromBothSidesAndSteppedIntoAndBackOutOf() {
    Transcript session =
        debug("catch ipc; continue; ps; ring alice; step; backtrace; reverse-step", Subject.SYSTEM);

    assertThat(session.allDone()).isTrue();
    assertThat(session.said())
        .containsSubsequence(
            "catchpoint 1: alice[3] -> store[2]  Store.put(key = \"motto\"",
            "alice    traced",
            "CALL  1     Store.put(key",
            "break put in 2\nstore (pid 2)",
            " cap_serve+",
            " main+");
    assertThat(last(session)).startsWith("alice (pid 3)").endsWith("syscall\n");
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      quoteCharacter = '`',
      textBlock =
          """
          Store.put if key == "motto"                          | alice[3] -> store[2]  Store.put(
          Store if value contains "t auth" and badge = 1       | alice[3] -> store[2]  Store.put(
          ipc if key=="none" or key>="m" && badge!=1           | bob[4] -> store[2]  Store.get(
          Store.get in bob if key contains ot                  | bob[4] -> store[2]  Store.get(
          Store.get if key != "x in y" in bob                  | bob[4] -> store[2]  Store.get(
          Store.put if value == hex:6c65617374                 | the run has ended
          ProcessSpawner.spawn if args[9] != ""                | the run has ended
          ProcessSpawner.spawn if grants[0].name == console    | name = "store"
          ProcessSpawner.spawn if args contains alice          | name = "alice"
          """)
  void aConditionLetsOtherCallsPass(String point, String stop) {
    Transcript session = debug("catch " + point + "; continue", Subject.SYSTEM);
    assertThat(session.allDone()).as(session.said()).isTrue();
    assertThat(last(session)).contains(stop);
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      quoteCharacter = '`',
      textBlock =
          """
          Store if kye == 1              | did you mean "key"
          Store.get if value == 1        | Store.get has no argument "value"
          Bank.add if amount > many      | "amount" is a number
          Bank.add if amount contains 1  | contains nothing
          Store.put if key.x == 1        | "key" is not a struct
          Store.put if key ~ 1           | unknown operator
          Store.put if key ==            | is not a condition
          Store.put if                   | is not a condition
          exit if status == 1            | only a call has arguments
          """)
  void aConditionThatCouldNeverHoldIsRefused(String point, String reason) {
    assertThat(last(debug("catch " + point, Subject.OPTIMIZED)))
        .startsWith("here: ")
        .contains(reason);
  }

  @Test
  void aConditionComparesNumbersByValueGoingEitherWay() {
    Transcript session =
        debug(
            "goto end; catch Bank.setBalance if balance > -1 and balance < 0x1000000000000000000;"
                + " reverse-continue",
            Subject.ROOT.resolve("images/race.toml"));
    assertThat(last(session)).contains("Bank.setBalance(balance = ");
  }

  @Test
  void theGraphIsOfTheMachineAsItStands() {
    Transcript session = debug("catch ipc; continue; graph", Subject.SYSTEM);
    assertThat(last(session)).contains("alice (pid 3)", "\\nStore", "store, badge 1", "handle");
  }

  @Test
  void steppingOverAnAnswerLeadsBackToTheCaller() {
    // The store's last instruction before alice goes on is the syscall that answers her.
    Transcript session =
        debug(
            "catch Store.put; continue; delete; finish; focus store; reverse-step; step",
            Subject.SYSTEM);
    assertThat(session.said())
        .containsSubsequence("(capvm) reverse-step\nstore (pid 2)", "syscall");
    assertThat(last(session)).startsWith("alice (pid 3)");
  }

  @Test
  void goingBackRepeatsNoOutput() {
    Transcript session =
        debug("continue; goto start; goto 70; reverse-step 3; continue", Subject.SYSTEM);

    assertThat(session.out()).isEqualTo(Subject.freeOutput(Subject.SYSTEM));
    assertThat(last(session)).isEqualTo("the run has ended with status 0\n");
  }

  @Test
  void aBreakpointWaitsForItsProcessAndStopsNoOther() {
    Transcript session = debug("break main in bob; continue; continue", Subject.SYSTEM);

    assertThat(session.said())
        .containsOnlyOnce("breakpoint 1\n")
        .contains("breakpoint 1\nbob (pid 4) at bob.c:");
  }

  @Test
  void aBreakpointFollowsForkAndExec() throws IOException {
    Transcript session =
        debug(
            "break bump in 3; catch exec; continue; registers; continue; continue; backtrace",
            Subject.family(folder));

    assertThat(session.said())
        .containsSubsequence(
            "breakpoint 1\nparent (pid 3)",
            "rdi      0x64 ",
            "execs /opt/child",
            "breakpoint 1\nparent (pid 3)");
    assertThat(last(session)).containsSubsequence(" bump ", " count+", " main+");
  }

  @Test
  void catchpointsStopAtSpawnThreadAndExit() {
    assertThat(last(debug("catch spawn in mallory; continue", Subject.SYSTEM)))
        .contains("mallory[5]", "_start:");
    assertThat(last(debug("catch exit; continue", Subject.SYSTEM)))
        .contains("alice[3]", "exits with 0");
    assertThat(last(debug("catch thread; continue; continue", Subject.OPTIMIZED, "threads")))
        .contains("(pid 2) thread 3");
  }

  @Test
  void aSourceLineIsAPlaceToStop() throws IOException {
    String line = "debug-subject.c:" + Subject.lineOf("BUMP");

    assertThat(last(debug("break " + line + "; continue", Subject.PIE))).contains(" at " + line);
  }

  @Test
  void finishAndNextIgnoreDeeperCallsOfARecursion() {
    Transcript finished = debug("break descend; continue; continue; delete; finish", Subject.PIE);
    assertThat(last(finished))
        .startsWith("returned with rax = 0x12\n"); // descend(2), not descend(0)

    String where = "break descend; continue; continue; delete; ";
    String stepped = debug(where + "next; registers; ".repeat(16), Subject.PIE).said();
    assertThat(stepped.split("<descend>", 2)[1].split("rax +", 3)[2])
        .startsWith("0x5 "); // descend(1)
  }

  @Test
  void aWatchpointStopsAfterAWriteAndGoingBackBeforeIt() {
    Transcript session =
        debug(
            "watch counter; continue; continue; reverse-continue; memory counter 1",
            Subject.OPTIMIZED);

    assertThat(session.said())
        .containsSubsequence(
            "0x0 becomes 0x4", "0x4 becomes 0xb", "(capvm) reverse-continue", "mov [", "<counter>");
    assertThat(last(session)).contains("  04 ");
    assertThat(last(debug("rwatch origin; continue", Subject.OPTIMIZED)))
        .contains("still 0x400000003", " count+");
  }

  @Test
  void aWatchpointSeesWhatTheKernelWrites() {
    Transcript session =
        debug("watch 0xfff00000 32; catch call; continue; continue; continue", Subject.OPTIMIZED);

    assertThat(session.said()).contains("written by the kernel");
  }

  @Test
  void aFaultStopsWithTheProcessIntact() {
    Transcript session =
        debug(
            "continue; backtrace; caps 2; continue; reverse-continue", Subject.OPTIMIZED, "crash");

    assertThat(session.said())
        .containsSubsequence(
            "faults: write to unmapped address 0x0",
            " crash at",
            " main+",
            "Console",
            "ended with status 139");
    assertThat(last(session)).contains("faults: write to unmapped address 0x0");
    assertThat(last(debug("continue; backtrace", Subject.OPTIMIZED, "wild")))
        .containsSubsequence("#0  0x0\n", "#1 ", " main+");
  }

  @Test
  void aFaultThatDoesNotStopTheRunIsStillReported() {
    assertThat(last(debug("goto end", Subject.OPTIMIZED, "crash"))).contains("died: write to");
    assertThat(last(debug("delete 0; continue", Subject.OPTIMIZED, "crash")))
        .containsSubsequence("died: write to", "status 139");
  }

  @Test
  void aBacktraceCrossesTheSyscallLayerAndMusl() throws IOException, InterruptedException {
    Path source =
        Files.writeString(
            folder.resolve("hi.c"),
            "#include <stdio.h>\nint main(int n, char **v) {\n  fprintf(stderr, \"%d %s\\n\", n, *v);\n}\n");
    Path program = folder.resolve("hi");
    String cc = Subject.ROOT.resolve("userland/target/sdk/bin/cc").toString();
    assertThat(
            new ProcessBuilder(cc, "-g", source.toString(), "-o", program.toString())
                .start()
                .waitFor())
        .isZero();

    assertThat(last(debug("break main; continue; catch Console; continue; backtrace", program)))
        .containsSubsequence(
            "handle_syscall", "__stdio_write", "vfprintf", " fprintf", "main+", "at hi.c:3");
  }

  @Test
  void aDeadlockLeavesItsThreadsToLookAt() {
    Transcript session = debug("continue; backtrace 2", Subject.OPTIMIZED, "deadlock");

    assertThat(session.said()).contains("deadlock: no thread can ever run again");
    assertThat(last(session)).contains(" main+");
  }

  @Test
  void aChangeIsRepeatedByEveryLaterExecution() {
    Transcript session =
        debug(
            "break bump; continue; step 2; set rdi 100; write origin hex:0a; delete; continue; goto start; continue",
            Subject.OPTIMIZED);

    assertThat(session.out()).isEqualTo("counter 301\ncounter 308\ncounter 318\ndescent 58\n");
    assertThat(last(session)).isEqualTo("the run has ended with status 21\n");
  }

  @Test
  void aChangeInThePastReplacesTheFuture() {
    Transcript session =
        debug(
            "break descend; continue; write origin hex:0a; delete; continue; break bump; reverse-continue; set rdi 0; delete; continue",
            Subject.OPTIMIZED);

    assertThat(session.out())
        .isEqualTo("counter 4\ncounter 11\ncounter 21\ndescent 58\ncounter 12\ndescent 58\n");
    assertThat(session.said()).containsOnlyOnce("what had come later is forgotten");
    assertThat(last(session)).isEqualTo("the run has ended with status 14\n");
  }

  @Test
  void writingCodeChangesOneProcessAlone() throws IOException {
    // The child's bump returns at once. The parent, whose text it shared, still counts.
    Transcript session =
        debug(
            "catch fork; continue; write bump hex:c3; delete; watch counter in 2; watch counter in 3; continue; continue",
            Subject.family(folder));

    assertThat(session.said())
        .contains("watchpoint 2: 0x0 becomes 0x259")
        .doesNotContain("watchpoint 3: 0x0 becomes");
  }

  @Test
  void typedInputIsKeptForGoingBackAndForgottenWithTheFuture() {
    Transcript session =
        debug(
            "continue; input one; continue; goto start; continue; eof; continue; goto start; set r12 1; input two; eof; continue",
            Subject.OPTIMIZED,
            "echo");

    assertThat(session.said()).contains("the guests wait for console input");
    assertThat(session.out()).isEqualTo("got one\nend\ngot two\nend\n");
  }

  @Test
  void gotoReachesALineOfTheTraceFromEitherSide() {
    String forwards = last(debug("goto 63", Subject.SYSTEM));

    assertThat(last(debug("continue; goto 63", Subject.SYSTEM)))
        .isEqualTo(forwards)
        .contains("    63  ");
    assertThat(last(debug("continue; goto 0.0001s", Subject.SYSTEM)))
        .isEqualTo(last(debug("goto 0.0001s", Subject.SYSTEM)));
  }

  @Test
  void aMistakeGetsAHintWithItsPlaceAndTheSessionGoesOn() {
    Transcript session =
        debug(
            "contnue; break mian; catch Console.writeline; focus alcie; step x; set; re; delete 9; ps",
            Subject.SYSTEM);

    assertThat(session.allDone()).isFalse();
    assertThat(session.said())
        .containsSubsequence(
            "here: unknown command",
            "did you mean \"continue\"?",
            "did you mean \"main\"?",
            "did you mean \"Console.writeLine\"?",
            "did you mean \"alice\"?",
            "not a number",
            "usage: set REGISTER VALUE",
            "could be reverse-step or",
            "no point has the number");
    assertThat(last(session)).contains("init");
  }

  @Test
  void aCommandOfGdbsIsAnsweredWithWhatToTypeHere() {
    assertThat(debug("info registers; p $rax; x/4x $rsp; restart", Subject.SYSTEM).said())
        .containsSubsequence("try registers", "--gdb", "x ADDRESS [LENGTH]", "goto start");
  }

  @Property(tries = 10, seed = "8")
  void noLineOfWordsGetsAStackTrace(@ForAll long seed) {
    List<String> commands =
        new ArrayList<>(
            Pattern.compile("(?m)^  (\\S+)")
                .matcher(debug("help", Subject.SYSTEM).said())
                .results()
                .map(r -> r.group(1))
                .toList());
    // Two of these write files, and after a write to memory a guest may spin.
    commands.removeAll(List.of("quit", "dump", "graph", "write", "set"));
    List<String> words =
        List.of(
            "0",
            "1",
            "2",
            "-1",
            "99999999999999999999",
            "0x",
            "0xffffffffffffffff",
            "0x401000",
            "main",
            "main+",
            "rsp-8",
            "$rip",
            "in",
            "store",
            "init",
            "\"",
            "\"\"",
            "\u001b[2J",
            "x.c:1",
            "1.5s",
            "end",
            "start",
            "Store",
            "exit");
    Random random = new Random(seed);
    StringBuilder script = new StringBuilder();
    for (int i = 0; i < 60; i++) {
      script.append(commands.get(random.nextInt(commands.size())));
      random
          .ints(random.nextInt(4), 0, words.size())
          .forEach(word -> script.append(' ').append(words.get(word)));
      script.append(';');
    }
    Transcript session = debug(script + "help quit", Subject.SYSTEM);

    assertThat(session.said()).doesNotContain("\u001b", "\tat ");
    assertThat(last(session)).contains("leave");
  }
}
