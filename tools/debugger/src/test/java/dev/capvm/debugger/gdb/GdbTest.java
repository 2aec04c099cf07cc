package dev.capvm.debugger.gdb;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.capvm.debugger.Subject;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;

@Timeout(120)
class GdbTest {
  @TempDir Path folder;

  @Test
  void sourceStepsVariablesAndExitStatusWorkInAStaticPie() throws Exception {
    Served run = new Served(Subject.PIE);
    String said =
        run.gdb(
            "break bump; continue; step; backtrace; finish; next; print counter; print origin; print own; delete; continue");

    assertThat(said)
        .containsSubsequence(
            "Breakpoint 1, bump (amount=1) at tests/debug-subject.c:" + Subject.lineOf("BUMP"),
            "counter += leaf(amount);",
            "leaf (value=1)",
            "in bump (amount=1)",
            "in count ()",
            "in main (argc=1",
            "Value returned is $1 = 4",
            "$2 = 4",
            "$3 = {x = 3, y = 4}",
            "$4 = 7",
            "exited with code 016");
    assertThat(run.status()).isEqualTo(14);
  }

  @Test
  void x87SseAndSegmentRegistersCanBeReadAndWritten() throws Exception {
    Served run = new Served(Subject.OPTIMIZED, "floats");
    String said =
        run.gdb(
            "break loaded; continue; print $xmm7.v2_double[0]; print $st0; print/x $ftag; print $mxcsr; print *(long *)$fs_base == $fs_base; print $cs; set $xmm7.v2_double[0] = 2; set $st0 = 0.5; stepi; reverse-stepi; delete; continue");

    assertThat(said)
        .containsSubsequence(
            "$1 = 0.5",
            "$2 = 0.25",
            "$3 = 0x3fff",
            "$4 = [ IM DM ZM OM UM PM ]",
            "$5 = 1",
            "$6 = 51");
    assertThat(run.status()).isEqualTo(70);
  }

  @Test
  void writesAndCallsLastThroughGoingBack() throws Exception {
    Served run = new Served(Subject.PIE);
    String said =
        run.gdb(
            "break bump; continue; set var amount = 100; print leaf(5); continue; continue; reverse-continue; print counter; detach");

    assertThat(said)
        .containsSubsequence(
            "$1 = 16", "bump (amount=3)", "bump (amount=2)", "$2 = 301", "detached");
    assertThat(run.output()).isEqualTo("counter 301\ncounter 308\ncounter 318\ndescent 58\n");
  }

  @Test
  void watchpointsAndReverseStepsAgree() throws Exception {
    Served run = new Served(Subject.PIE);
    String said =
        run.gdb(
            "watch counter; continue; continue; reverse-stepi; x/i $pc; reverse-continue; reverse-continue; delete; rwatch origin.y; continue; delete; reverse-finish; continue");

    assertThat(said)
        .containsSubsequence(
            "Old value = 0\nNew value = 4",
            "Old value = 4\nNew value = 11",
            "Old value = 11\nNew value = 4",
            "<counter>",
            "Old value = 4\nNew value = 0",
            "No more reverse-execution history",
            "_start (",
            "Value = 4",
            "main (argc=1",
            "exited with code 016");
    assertThat(run.output()).isEqualTo(Subject.freeOutput(Subject.PIE));
  }

  @Test
  void eachProcessIsAnInferiorWithItsOwnSymbols() throws Exception {
    Served run = new Served(Subject.SYSTEM);
    String said =
        run.gdb(
            "break store.c:put; continue; print request->badge; thread 3.1; backtrace; reverse-stepi; x/i $pc; continue; continue; print request->badge; monitor caps store; monitor sp; reverse-continue; reverse-continue; info threads; delete; continue");

    assertThat(said)
        .containsSubsequence(
            "Thread 2.1 \"store\" hit Breakpoint 1, put (",
            "$1 = 1",
            "at demos/alice.c:",
            "syscall",
            "[alice (pid 3) ended with status 0]",
            "$2 = 2",
            "Endpoint",
            "did you mean \"ps\"?",
            "No more reverse-execution history",
            "\"bob\" (not started yet)",
            "[Inferior 1 (process 1) exited normally]");
    assertThat(run.output()).isEqualTo(Subject.freeOutput(Subject.SYSTEM));
  }

  @Test
  void symbolsFollowAnExecInBothDirections() throws Exception {
    Served run = new Served(Subject.family(folder));
    String said =
        run.gdb(
            "break bump; continue; continue; continue; backtrace; reverse-continue; backtrace; continue; detach inferiors 1 2");

    assertThat(said)
        .containsSubsequence(
            "amount=200",
            "amount=100",
            "executing new program: /opt/child",
            "bump (amount=1)",
            "in count ()",
            "executing new program: /bin/parent",
            "amount=100",
            "in family (",
            "bump (amount=1)");
    assertThat(run.output()).endsWith("child ended with 14\n");
  }

  @Test
  void threadsStepByThemselvesAndKeepTheirSchedule() throws Exception {
    Served run = new Served(Subject.PIE, "threads");
    String said =
        run.gdb(
            "break loaded; continue; print own; continue; print own; info threads; thread 2; stepi; print $_thread; reverse-stepi; print $_thread; delete; continue");

    assertThat(said)
        .containsSubsequence(
            "$1 = 11",
            "$2 = 22",
            "Thread 2.1 \"debug-pie\" (blocked)",
            "$3 = 2",
            "$4 = 2",
            "exited normally");
    assertThat(run.output()).isEqualTo(Subject.freeOutput(Subject.PIE, "threads"));
  }

  @Test
  void aPieThatStartsAfterGdbAttachedHasItsSymbols() throws Exception {
    Files.copy(Subject.PIE, folder.resolve("pie"));
    String service = "[[service]]\nname = '%s'\nbinary = 'pie'\nexpect = 'any'\n";
    Path manifest =
        Files.writeString(
            folder.resolve("pies.toml"), service.formatted("one") + service.formatted("two"));
    Served run = new Served(manifest);
    String said =
        run.gdb(
            "break bump if amount == 2; continue; backtrace; reverse-continue; continue; inferior 3; backtrace");

    assertThat(said)
        .containsSubsequence(
            "\"one\" hit Breakpoint 1",
            "in count ()",
            "No more reverse-execution history",
            "\"one\" hit Breakpoint 1",
            "Switching to inferior 3",
            "_start (")
        .doesNotContain("?? ()");
    assertThat(run.status()).isZero();
  }

  @Test
  void aReverseStepStaysInItsThreadAfterOthersWereListed() throws Exception {
    Served many = new Served(Subject.SYSTEM);
    String said =
        many.gdb(
            "tbreak store.c:put; continue; next; info threads; reverse-stepi; print $_inferior; thread apply all frame; reverse-next; print $_inferior; inferior 3; reverse-stepi; x/i $pc");
    assertThat(said).containsSubsequence("$1 = 2", "$2 = 2", "syscall").doesNotContain("SIGTRAP");

    Served two = new Served(Subject.family(folder));
    said =
        two.gdb(
            "tbreak bump; continue; next; info threads; reverse-stepi; print $_inferior; next; info threads; reverse-step; print $_inferior");
    assertThat(said)
        .containsSubsequence("$1 = 1", "$2 = 1")
        .doesNotContain("SIGTRAP", "No more reverse");
    assertThat(List.of(many.status(), two.status())).containsOnly(0);
  }

  @Test
  void theWholeLifeCycleRunsAsItDoesWithoutGdb() throws Exception {
    Path image = Subject.ROOT.resolve("images/lifecycle.toml");
    Served run = new Served(image);
    String said = run.gdb("tbreak cap_fork; continue; finish; continue; inferior 1; continue");

    assertThat(said)
        .containsSubsequence(
            "= CAP_OK",
            "[Inferior 2 (process 3) exited normally]",
            "[Inferior 1 (process 2) exited normally]");
    assertThat(run.output()).isEqualTo(Subject.freeOutput(image));
  }

  @Test
  void aFaultIsASignalAndThenTheEnd() throws Exception {
    Served run = new Served(Subject.OPTIMIZED, "crash");
    String said = run.gdb("continue; backtrace; reverse-stepi; continue; continue");

    assertThat(said)
        .containsSubsequence(
            "received signal SIGSEGV",
            "crash (pointer=",
            "in main (",
            "received signal SIGSEGV",
            "terminated with signal SIGSEGV");
    assertThat(run.status()).isEqualTo(139);
  }

  @Test
  void aDeadlockStopsAndSaysWhoWaits() throws Exception {
    Served run = new Served(Subject.PIE, "deadlock");

    assertThat(run.gdb("continue; backtrace"))
        .containsSubsequence("deadlock: no thread", "SIGSTOP", "in main (");
    assertThat(run.status()).isEqualTo(123);
  }

  @Test
  void controlCStopsASpinningGuestAndKillEndsIt() throws Exception {
    Served run = new Served(Subject.PIE, "spin");
    Process gdb = run.startGdb("continue; backtrace; kill");
    while (!run.guests.output.toString().contains("spinning")) {
      Thread.sleep(5);
    }
    assertThat(new ProcessBuilder("sh", "-c", "kill -INT " + gdb.pid()).start().waitFor()).isZero();

    assertThat(new String(gdb.getInputStream().readAllBytes(), UTF_8))
        .containsSubsequence("received signal SIGINT", "spin (rounds=", "killed");
    assertThat(run.status()).isEqualTo(137);
  }

  @Test
  void onlyTheProgramsOfInferiorsCanBeFetched() throws Exception {
    Path secret = Files.writeString(folder.resolve("secret"), "on the host");
    Served run = new Served(Subject.PIE);
    String said =
        run.gdb(
            "remote get /bin/debug-pie %1$s/copy; remote get %2$s %1$s/stolen; remote put %2$s %1$s/planted; remote delete %2$s"
                .formatted(folder, secret));

    assertThat(folder.resolve("copy")).hasSameBinaryContentAs(Subject.PIE);
    assertThat(said).containsSubsequence("No such file", "Read-only", "Read-only");
    assertThat(folder.toFile().list()).containsExactlyInAnyOrder("secret", "copy");
    assertThat(run.status()).isEqualTo(14);
  }
}
