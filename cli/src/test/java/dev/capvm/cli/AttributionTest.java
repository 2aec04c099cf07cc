package dev.capvm.cli;

import static dev.capvm.cli.Cli.capvm;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** What capvm reports names the right thread or program. */
class AttributionTest {
  @TempDir Path folder;

  @Test
  void goingToAReflectedSyscallFocusesOnTheThreadThatMadeIt()
      throws IOException, InterruptedException {
    Path source =
        Files.writeString(
            folder.resolve("threads.c"),
            """
            #include <pthread.h>
            static void *work(void *unused) {
              long getppid = 110;
              __asm__ volatile("syscall" : "+a"(getppid) : : "rcx", "r11");
              return 0;
            }
            int main(void) {
              pthread_t thread;
              pthread_create(&thread, 0, work, 0);
              return pthread_join(thread, 0);
            }
            """);
    Path program = folder.resolve("threads");
    String cc = Cli.ROOT.resolve("userland/target/sdk/bin/cc").toString();
    assertThat(
            new ProcessBuilder(cc, source.toString(), "-o", program.toString()).start().waitFor())
        .isZero();
    Path trace = folder.resolve("trace.txt");
    capvm("run", program, "--trace", trace);
    String line =
        Files.readAllLines(trace).stream()
            .filter(l -> l.contains("getppid"))
            .findFirst()
            .orElseThrow();
    String number = line.replaceFirst("^\\D*(\\d+).*", "$1");
    Path script = Files.writeString(folder.resolve("script"), "goto " + number + "\n");
    assertThat(capvm("debug", program, "--script", script).err()).contains("thread 2");
  }

  @Test
  void theFileServiceSaysItsNameOnceWhenItDies() throws IOException {
    Path manifest =
        Cli.manifest(
            folder,
            """
            [[service]]
            name = "fs"
            binary = "builtin:fs"
            args = ["0"]
            main = true
            caps = { console = "kernel:console" }
            """);
    Cli run = capvm("run", manifest);
    assertThat(run.out() + run.err()).contains("fs: its one argument").doesNotContain("fs: fs:");
  }
}
