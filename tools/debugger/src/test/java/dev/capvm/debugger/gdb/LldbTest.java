package dev.capvm.debugger.gdb;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.capvm.debugger.Subject;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** The stub against the real LLDB. */
class LldbTest {
  /** All that LLDB says. Semicolons separate commands. */
  private static String lldb(Served run, Path program, String commands) throws IOException {
    List<String> line = new ArrayList<>(List.of("lldb", "-x", "-b", program.toString()));
    for (String one : ("gdb-remote 127.0.0.1:" + run.port + "; " + commands).split("; ", -1)) {
      line.addAll(List.of("-o", one));
    }
    // After a crash, batch mode goes on with these in place of the others.
    line.addAll(List.of("-k", "bt", "-k", "continue", "-k", "quit"));
    Process lldb = new ProcessBuilder(line).redirectErrorStream(true).start();
    lldb.getOutputStream().close();
    return new String(lldb.getInputStream().readAllBytes(), UTF_8);
  }

  @Test
  void lldbBreaksStepsAndWatchesInAPie() throws IOException {
    Served run = new Served(Subject.PIE);
    assertThat(
            lldb(
                run,
                Subject.PIE,
                "b bump; continue; bt; breakpoint delete 1; watchpoint set variable counter; continue;"
                    + " watchpoint delete 1; finish; expression origin.x = 30; continue"))
        .containsSubsequence(
            "stop reason = breakpoint 1.1",
            "bump(amount=1)",
            "`count",
            "`main",
            "new value: 4",
            "stop reason = step out",
            "exited with status = 41");
    assertThat(run.output()).isEqualTo(Subject.freeOutput(Subject.PIE));
  }

  @Test
  void lldbSeesEveryThreadAndChangesNoSchedule() throws IOException {
    Served run = new Served(Subject.OPTIMIZED, "threads");
    assertThat(lldb(run, Subject.OPTIMIZED, "b loaded; continue; continue; thread list; continue"))
        .containsSubsequence("thread list", "thread #1", "thread #2", "* thread #3", "status = 0");
    assertThat(run.output()).isEqualTo(Subject.freeOutput(Subject.OPTIMIZED, "threads"));
  }

  @Test
  void lldbStopsAtAFault() throws IOException {
    Served run = new Served(Subject.OPTIMIZED, "crash");
    assertThat(lldb(run, Subject.OPTIMIZED, "continue"))
        .containsSubsequence("signal SIGSEGV", "`crash", "`main");
    assertThat(run.status()).isEqualTo(139);
  }

  @Test
  void lldbStaysWithOneProcessWhileOthersRun(@TempDir Path folder) throws IOException {
    Path family = Subject.family(folder);
    Served run = new Served(family);
    assertThat(lldb(run, Subject.OPTIMIZED, "b bump; continue; continue"))
        .containsSubsequence("bump(amount=200)", "exited with status = 0");
    assertThat(run.output()).isEqualTo(Subject.freeOutput(family));
  }
}
