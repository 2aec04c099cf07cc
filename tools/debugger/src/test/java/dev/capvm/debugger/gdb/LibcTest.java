package dev.capvm.debugger.gdb;

import static org.assertj.core.api.Assertions.assertThat;

import dev.capvm.debugger.Subject;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Debugs a program that is stuck inside musl. */
class LibcTest {
  private static final String SOURCE =
      """
      #include <pthread.h>
      static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
      static void *worker(void *unused) { pthread_mutex_lock(&lock); return unused; }
      int main(void) {
        pthread_t thread;
        pthread_mutex_lock(&lock);
        pthread_create(&thread, 0, worker, 0);
        return pthread_join(thread, 0);
      }
      """;

  private static Path program;

  @BeforeAll
  static void build(@TempDir Path folder) throws Exception {
    program = folder.resolve("stuck");
    String source = Files.writeString(folder.resolve("stuck.c"), SOURCE).toString();
    String cc = Subject.ROOT.resolve("userland/target/sdk/bin/cc").toString();
    assertThat(new ProcessBuilder(cc, "-g", source, "-o", program.toString()).start().waitFor())
        .isZero();
  }

  @Test
  void gdbsOwnBacktraceLeadsThroughTheLayerAndMusl() throws Exception {
    Served run = new Served(program);

    assertThat(run.gdb("continue; thread apply all backtrace"))
        .containsSubsequence("pthread_mutex_timedlock", "in worker", "stuck.c:3", "clone")
        .containsSubsequence("in main", "stuck.c:8")
        .doesNotContain("?? ()", "Backtrace stopped");
    assertThat(run.status()).isEqualTo(123);
  }

  @Test
  void monitorBacktraceLeadsThroughMuslToTheStartOfAThread() throws Exception {
    Served run = new Served(program);

    assertThat(run.gdb("continue; monitor backtrace stuck 2"))
        .containsSubsequence("pthread_mutex_timedlock", "at stuck.c:3", "__clone")
        .containsOnlyOnce("__clone");
    assertThat(run.status()).isEqualTo(123);
  }
}
