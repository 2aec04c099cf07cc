package dev.capvm.cli.debug;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.capvm.cli.Cli;
import dev.capvm.cli.host.Streams;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class ConsoleTest {
  @TempDir Path folder;

  /** Pipes commands, which semicolons separate, into {@code capvm debug}. */
  private static Cli debug(String commands, Object... args) {
    ByteArrayOutputStream out = new ByteArrayOutputStream();
    ByteArrayOutputStream err = new ByteArrayOutputStream();
    InputStream in = new ByteArrayInputStream(commands.replace(';', '\n').getBytes(UTF_8));
    int status =
        Cli.capvm(
            new Streams(in, out, err, false),
            Stream.concat(Stream.of("debug"), Stream.of(args)).toArray());
    return new Cli(status, out.toString(UTF_8), err.toString(UTF_8));
  }

  /** What the last command said. */
  private static String last(Cli session) {
    return session.err().substring(session.err().lastIndexOf("(capvm) ")).split("\n", 2)[1];
  }

  @Test
  void aCallCanBeSeenFromBothSidesAndSteppedIntoAndBackOutOf() {
    Cli session =
        debug("catch ipc; continue; ps; ring alice; step; backtrace; reverse-step", Subject.SYSTEM);

    assertThat(session.status()).isZero();
    assertThat(session.err())
        .containsSubsequence(
            "catchpoint 1: alice[3] -> store[2]  Store.put(key = \"motto\"",
            "alice    traced",
            "CALL  1     Store.put(key",
            "break put in 2\nstore (pid 2)",
            " cap_serve+",
            " main+");
    assertThat(last(session)).startsWith("alice (pid 3)").endsWith("syscall\n");
  }

  @Test
  void steppingOverAnAnswerLeadsBackToTheCaller() {
    // The store's last instruction before alice goes on is the syscall that answers her.
    Cli session =
        debug(
            "catch Store.put; continue; delete; finish; focus store; reverse-step; step",
            Subject.SYSTEM);
    assertThat(session.err()).containsSubsequence("(capvm) reverse-step\nstore (pid 2)", "syscall");
    assertThat(last(session)).startsWith("alice (pid 3)");
  }

  @Test
  void goingBackRepeatsNoOutput() {
    Cli session = debug("continue; goto start; goto 70; reverse-step 3; continue", Subject.SYSTEM);

    assertThat(session.out()).isEqualTo(Cli.capvm("run", Subject.SYSTEM).out());
    assertThat(last(session)).isEqualTo("the run has ended with status 0\n");
  }

  @Test
  void aBreakpointWaitsForItsProcessAndStopsNoOther() {
    Cli session = debug("break main in bob; continue; continue", Subject.SYSTEM);

    assertThat(session.err())
        .containsOnlyOnce("breakpoint 1\n")
        .contains("breakpoint 1\nbob (pid 4) at bob.c:");
  }

  @Test
  void aBreakpointFollowsForkAndExec() throws IOException {
    Cli session =
        debug(
            "break bump in 3; catch exec; continue; registers; continue; continue; backtrace",
            Subject.family(folder));

    assertThat(session.err())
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
    Cli finished = debug("break descend; continue; continue; delete; finish", Subject.PIE);
    assertThat(last(finished))
        .startsWith("returned with rax = 0x12\n"); // descend(2), not descend(0)

    String where = "break descend; continue; continue; delete; ";
    String stepped = debug(where + "next; registers; ".repeat(16), Subject.PIE).err();
    assertThat(stepped.split("<descend>", 2)[1].split("rax +", 3)[2])
        .startsWith("0x5 "); // descend(1)
  }

  @Test
  void aWatchpointStopsAfterAWriteAndGoingBackBeforeIt() {
    Cli session =
        debug(
            "watch counter; continue; continue; reverse-continue; memory counter 1",
            Subject.OPTIMIZED);

    assertThat(session.err())
        .containsSubsequence(
            "0x0 becomes 0x4", "0x4 becomes 0xb", "(capvm) reverse-continue", "mov [", "<counter>");
    assertThat(last(session)).contains("  04 ");
    assertThat(last(debug("rwatch origin; continue", Subject.OPTIMIZED)))
        .contains("still 0x400000003", " count+");
  }

  @Test
  void aWatchpointSeesWhatTheKernelWrites() {
    Cli session =
        debug("watch 0xfff00000 64; catch call; continue; continue; continue", Subject.OPTIMIZED);

    assertThat(session.err()).contains("written by the kernel");
  }

  @Test
  void aFaultStopsWithTheProcessIntact() {
    Cli session =
        debug(
            "continue; backtrace; caps 2; continue; reverse-continue", Subject.OPTIMIZED, "crash");

    assertThat(session.err())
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
    String cc = Cli.ROOT.resolve("userland/target/sdk/bin/cc").toString();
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
    Cli session = debug("continue; backtrace 2", Subject.OPTIMIZED, "deadlock");

    assertThat(session.err()).contains("deadlock: no thread can ever run again");
    assertThat(last(session)).contains(" main+");
  }

  @Test
  void aChangeIsRepeatedByEveryLaterExecution() {
    Cli session =
        debug(
            "break bump; continue; step 2; set rdi 100; write origin hex:0a; delete; continue; goto start; continue",
            Subject.OPTIMIZED);

    assertThat(session.out()).isEqualTo("counter 301\ncounter 308\ncounter 318\ndescent 58\n");
    assertThat(last(session)).isEqualTo("the run has ended with status 21\n");
  }

  @Test
  void aChangeInThePastReplacesTheFuture() {
    Cli session =
        debug(
            "break descend; continue; write origin hex:0a; delete; continue; break bump; reverse-continue; set rdi 0; delete; continue",
            Subject.OPTIMIZED);

    assertThat(session.out())
        .isEqualTo("counter 4\ncounter 11\ncounter 21\ndescent 58\ncounter 12\ndescent 58\n");
    assertThat(session.err()).containsOnlyOnce("what had come later is forgotten");
    assertThat(last(session)).isEqualTo("the run has ended with status 14\n");
  }

  @Test
  void writingCodeChangesOneProcessAlone() throws IOException {
    // The child's bump returns at once. The parent, whose text it shared, still counts.
    Cli session =
        debug(
            "catch fork; continue; write bump hex:c3; delete; watch counter in 2; watch counter in 3; continue; continue",
            Subject.family(folder));

    assertThat(session.err())
        .contains("watchpoint 2: 0x0 becomes 0x259")
        .doesNotContain("watchpoint 3: 0x0 becomes");
  }

  @Test
  void typedInputIsKeptForGoingBackAndForgottenWithTheFuture() {
    Cli session =
        debug(
            "continue; input one; continue; goto start; continue; eof; continue; goto start; set r12 1; input two; eof; continue",
            Subject.OPTIMIZED,
            "echo");

    assertThat(session.err()).contains("the guests wait for console input");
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
  void aRecordedShuffleCanBeDebugged() {
    Path recording = folder.resolve("run.rec");
    Cli run =
        Cli.capvm(
            "run", Subject.OPTIMIZED, "--shuffle", "--seed", 3, "--record", recording, "threads");
    Cli session =
        debug(
            "continue; goto start; continue", Subject.OPTIMIZED, "--replay", recording, "threads");

    assertThat(session.out())
        .isEqualTo(run.out())
        .isNotEqualTo(Cli.capvm("run", Subject.OPTIMIZED, "threads").out());
    assertThat(session.err()).doesNotContain("diverges");
    assertThat(
            debug("write counter x; continue", Subject.OPTIMIZED, "--replay", recording, "threads")
                .err())
        .contains("diverges");
  }

  @Test
  void aDumpCanBeInspected() {
    Path dump = folder.resolve("now.dump");
    debug("break main in alice; continue; dump " + dump, Subject.SYSTEM);

    assertThat(Cli.capvm("inspect", dump, "ps").out()).containsPattern("alice +traced");
  }

  @Test
  void aScriptLeavesStandardInputToTheGuests() throws IOException {
    Path script =
        Files.writeString(folder.resolve("script"), "# a comment\n\ncontinue\nquit\nnonsense\n");
    Cli session = debug("hello;", Subject.OPTIMIZED, "--script", script, "echo");

    assertThat(session.status()).isZero();
    assertThat(session.out()).isEqualTo("got hello\nend\n");
  }

  @Test
  void aSlipGetsAHintWithItsPlaceAndTheSessionGoesOn() {
    Cli session =
        debug(
            "contnue; break mian; catch Console.writeline; focus alcie; step x; set; re; delete 9; ps",
            Subject.SYSTEM);

    assertThat(session.status()).isEqualTo(125);
    assertThat(session.err())
        .containsSubsequence(
            "standard input:1: unknown command",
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
    assertThat(debug("info registers; p $rax; x/4x $rsp; restart", Subject.SYSTEM).err())
        .containsSubsequence("try registers", "--gdb", "x ADDRESS [LENGTH]", "goto start");
  }

  @Property(tries = 10, seed = "8")
  void noLineOfWordsGetsAStackTrace(@ForAll long seed) {
    List<String> commands =
        new ArrayList<>(
            Pattern.compile("(?m)^  (\\S+)")
                .matcher(debug("help", Subject.SYSTEM).err())
                .results()
                .map(r -> r.group(1))
                .toList());
    commands.removeAll(List.of("quit", "dump", "write", "set")); // After a write, a guest may spin.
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
    Cli session = debug(script + "help quit", Subject.SYSTEM);

    assertThat(session.err()).doesNotContain("\u001b", "\tat ");
    assertThat(last(session)).contains("leave");
  }
}
