package dev.capvm.tests.libc;

import static org.assertj.core.api.Assertions.assertThat;

import dev.capvm.api.Capvm;
import dev.capvm.api.Result;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Flags that distributions turn on by default, and C++, work with and without the C library. */
class CompilerFlagsTest {
  private static final String BARE = " -ffreestanding -nostdlib -l:crt0.o -lcapvm -lgcc";

  private static final String CALLER =
      """
      #include <capvm/capvm.h>
      int main(void) {
        CAP_CALL(call, 256, 256);
        Timer_sleep_begin(&call, cap_need("timer", Timer_ID));
        CAP_CHECK(cap_await(&call));
        CAP_CHECK(Console_writeLine(cap_need("console", Console_ID), "ok"));
        return 0;
      }
      """;

  @TempDir private Path folder;

  @ParameterizedTest
  @ValueSource(strings = {"-fexceptions", "-fexceptions" + BARE, "-fstack-protector-all" + BARE})
  void aCallerLinksAndRuns(String flags) throws Exception {
    assertThat(run("main.c", CALLER, flags).stdout()).isEqualTo("ok\n");
  }

  @Test
  void aCallerInCxxLinksAndRuns() throws Exception {
    assertThat(run("main.cc", CALLER, "-fno-exceptions").stdout()).isEqualTo("ok\n");
  }

  @Test
  void theStackProtectorCatchesAnOverrunWithoutLibc() throws Exception {
    String source =
        """
        #include <capvm/capvm.h>
        int main(int argc, char **argv) { char small[8]; memset(small, 'x', 32 * argc); }
        """;
    Result result = run("main.c", source, "-fstack-protector-all" + BARE);
    assertThat(result.stderr()).contains("stack smashing detected");
    assertThat(result.status()).isGreaterThan(128);
  }

  @ParameterizedTest
  @ValueSource(strings = {"-fexceptions", "-fexceptions -fPIE -static-pie"})
  void theUnwinderFindsTheProgramsTables(String flags) throws Exception {
    String source =
        """
        #include <unwind.h>
        static _Unwind_Reason_Code count(struct _Unwind_Context *frame, void *frames) {
          ++*(int *)frames;
          return _URC_NO_REASON;
        }
        static int depth(int more) {
          int frames = 0;
          if (more) return depth(more - 1);
          _Unwind_Backtrace(count, &frames);
          return frames;
        }
        int main(void) { return depth(7) - depth(0); }
        """;
    assertThat(run("main.c", source, flags).status()).isEqualTo(7);
  }

  private Result run(String name, String source, String flags) throws Exception {
    Files.writeString(folder.resolve(name), source);
    List<Object> command = new ArrayList<>(List.of(Host.CC, name, "-o", "program"));
    command.addAll(List.of(flags.split(" ")));
    Host.succeed(folder, command.toArray());
    return Capvm.of(folder.resolve("program")).run();
  }
}
