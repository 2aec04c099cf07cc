package dev.capvm.inspect.dump;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.capvm.inspect.snapshot.ProcessEntry;
import dev.capvm.inspect.view.Views;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Cores in stock gdb, with nothing but what the dump gives. */
class CoreFileTest {
  @TempDir Path folder;

  private String open(Path dump, String... command) throws Exception {
    try (Dump opened = Dump.open(dump)) {
      ProcessEntry process = Views.process(opened, "2");
      Files.write(folder.resolve("program"), opened.file(process.space().program()));
      CoreFile.write(opened, process, folder.resolve("core"));
    }
    Process tool =
        new ProcessBuilder(command).directory(folder.toFile()).redirectErrorStream(true).start();
    String output = new String(tool.getInputStream().readAllBytes(), UTF_8);
    assertThat(tool.waitFor()).as(output).isZero();
    return output;
  }

  private String gdb(Path dump, String... commands) throws Exception {
    Path script = Files.write(folder.resolve("script"), List.of(commands));
    return open(dump, "gdb", "-nx", "-batch", "-x", script.toString(), "program", "core");
  }

  @ParameterizedTest
  @ValueSource(strings = {"", "-pie"})
  void gdbShowsTheFaultEveryThreadAndTheirBacktraces(String suffix) throws Exception {
    Path dump =
        Dumps.of(
            folder,
            Dumps.manifest(folder, Path.of(Dumps.AUTOPSY + suffix), "crash", "name = 'victim'"));
    String output =
        gdb(
            dump,
            "print answer",
            "print/x $xmm7.v2_int64[0]",
            "print $_siginfo._sifields._sigfault.si_addr",
            "print pointer + 4196",
            "print/x $mxcsr",
            "thread apply all -ascending backtrace");
    assertThat(output)
        .contains(
            "signal SIGSEGV",
            "$1 = 1234",
            "$2 = 0x1122334455667788",
            "$3 = (void *) 0x10",
            "\"unseen\"",
            "$5 = 0x1f80")
        .containsSubsequence(
            "Thread 1 (LWP 3)",
            " inner (address=",
            "depth@entry=42",
            " outer (",
            " crasher (",
            "Thread 2 (LWP 1)",
            " cap_thread_join (",
            " crash (",
            " main (",
            "Thread 3 (LWP 2)",
            " parked (")
        .doesNotContain("??", "newer than", "may not match");
  }

  @Test
  void lldbShowsTheFaultAndEveryThread() throws Exception {
    Path dump = Dumps.of(folder, Dumps.manifest(folder, Dumps.AUTOPSY, "crash", "name = 'victim'"));
    assertThat(
            open(
                dump,
                "lldb",
                "-x",
                "-b",
                "program",
                "-c",
                "core",
                "-o",
                "bt all",
                "-o",
                "p answer"))
        .containsSubsequence("signal SIGSEGV", "`inner", "`crasher", "`main", "`parked", "= 1234");
  }

  @Test
  void gdbReadsEveryKindOfBacking() throws Exception {
    assertThat(
            gdb(
                Dumps.of(folder, "memory"),
                "x/s 0x10000ffc",
                "x/s 0x20000000",
                "x/s 0x30000000",
                "x/gx 0x6ffffff8"))
        .contains("SIGILL", "seam-42", "shared-42", "a packaged note", "0x0000000000000000");
  }

  @Test
  void moreAreasThanAHeaderCanCountAreAllThere() throws Exception {
    String headers = open(Dumps.of(folder, "shred"), "readelf", "-lW", "core");
    assertThat(headers.lines().filter(line -> line.startsWith("  LOAD")).count())
        .isGreaterThan(66_000);
  }
}
