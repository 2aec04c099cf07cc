package dev.capvm.tests.libc;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.capvm.api.Capvm;
import dev.capvm.api.Result;
import dev.capvm.cli.Main;
import dev.capvm.tests.libc.Host.Outcome;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Runs the launcher's {@code capvm cc} from an installed tree, with spaces in every path. */
class CcTest {
  private static final String PROGRAM =
      """
      #include <math.h>
      #include <stdio.h>
      static _Thread_local const char *word = "root";
      int main(int argc, char **argv) { return printf("%s %.3f\\n", word, cbrt(argc + 1)) < 0; }
      """;

  private static Path home;
  private static Path capvm;
  private Path folder;

  @BeforeAll
  static void install(@TempDir Path temporary) throws Exception {
    home = temporary.resolve("my tools");
    Path lib = Files.createDirectories(home.resolve("lib/capvm"));
    Host.succeed(Host.ROOT, "cp", "-R", "bin", home);
    Host.succeed(Host.ROOT, "cp", "-R", "userland/target/sdk", lib);
    Files.createFile(lib.resolve("capvm.jar")); // Empty: compiling must need no Java.
    capvm = home.resolve("bin/capvm");
  }

  @BeforeEach
  void writeProgram(@TempDir Path temporary) throws IOException {
    folder = Files.createDirectory(temporary.resolve("my project"));
    Files.writeString(folder.resolve("my main.c"), PROGRAM);
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "-lm",
        "-pthread -lpthread -lrt -ldl -lc",
        "-static -no-pie -fno-pie -s",
        "-static-pie -lc",
        "-fPIE -pie -rdynamic",
        "-O2 -flto -ffunction-sections -Wl,--gc-sections -s",
        "-fstack-protector-all",
        "-fuse-ld=gold",
        "-fuse-ld=lld"
      })
  void aProgramRunsWhateverUsualFlagsBuiltIt(String flags) throws Exception {
    cc((Object[]) ("my main.c|-o|my app|" + flags.replace(' ', '|')).split("\\|", -1));
    assertRuns("my app");
  }

  @Test
  void staticPieGivesAPositionIndependentFile() throws Exception {
    cc("-static-pie", "my main.c");
    assertThat(Host.succeed(folder, "readelf", "-hl", "a.out"))
        .contains("DYN")
        .doesNotContain("INTERP");
  }

  @Test
  void everyStageCanRunByItself() throws Exception {
    assertThat(cc("-MM", "my main.c")).isEqualTo("my\\ main.o: my\\ main.c\n");
    assertThat(cc("-M", "my main.c"))
        .contains("musl/stdio.h")
        .doesNotContain("/usr/include/stdio.h");
    cc("-E", "my main.c", "-o", "main.i");
    cc("-S", "main.i");
    cc("-c", "main.s");
    cc("-r", "main.o", "-o", "partial.o");
    cc("partial.o");
    assertRuns("a.out");
  }

  @Test
  void sourceCanComeFromStandardInput() throws Exception {
    ProcessBuilder command = Host.command(folder, capvm, "cc", "-x", "c", "-");
    assertThat(Host.run(command, PROGRAM.getBytes(UTF_8))).isEqualTo(new Outcome(0, "", ""));
    assertRuns("a.out");
  }

  @Test
  void probesGetTrueAnswers() throws Exception {
    assertThat(cc("--version")).contains("gcc");
    assertThat(Host.run(folder, capvm, "cc", "-v").status()).isZero();
    for (String function : List.of("strlcpy", "gnu_get_libc_version", "deflate")) {
      String probe = "char %1$s(); int main(void) { return %1$s(); }".formatted(function);
      Files.writeString(folder.resolve("probe.c"), probe);
      assertThat(Host.run(folder, capvm, "cc", "probe.c").status())
          .as(function)
          .isEqualTo(function.equals("strlcpy") ? 0 : 1);
    }
  }

  @Test
  void aProgramMayUseAnyNameOfTheLayer() throws Exception {
    Files.writeString(folder.resolve("names.c"), "int process, caps, children, resume, now, park;");
    cc("my main.c", "names.c");
    assertRuns("a.out");
  }

  @Test
  void makeBuildsAProjectWithALibrary() throws Exception {
    Files.writeString(folder.resolve("main.c"), PROGRAM);
    Files.writeString(folder.resolve("Makefile"), "app: lib.a(main.o)\n\t$(CC) lib.a -lm -o $@\n");
    ProcessBuilder make = Host.command(folder, "make", "CC=capvm cc");
    make.environment().merge("PATH", home + "/bin:", (old, added) -> added + old);
    Outcome outcome = Host.run(make, new byte[0]);
    assertThat(outcome.status()).as(outcome.err()).isZero();
    assertRuns("app");
  }

  @ParameterizedTest
  @CsvSource({"gcc, gcc", "musl-gcc, musl-tools"})
  void aMissingToolIsNamedWithItsPackage(String missing, String debianPackage) throws Exception {
    Files.copy(capvm, folder.resolve(missing.equals("gcc") ? "musl-gcc" : "gcc"));
    ProcessBuilder command = Host.command(folder, capvm, "cc", "my main.c");
    command.environment().put("PATH", folder.toString());
    String message = "capvm cc: cannot find %s\n  install the package %s\n";
    assertThat(Host.run(command, new byte[0]))
        .isEqualTo(new Outcome(125, "", message.formatted(missing, debianPackage)));
  }

  @Test
  void aSharedLibraryIsRefused() throws Exception {
    Outcome outcome = Host.run(folder, capvm, "cc", "-shared", "my main.c");
    assertThat(outcome.status()).isEqualTo(125);
    assertThat(outcome.err()).contains("no shared libraries");
    assertThat(folder.resolve("a.out")).doesNotExist();
  }

  @Test
  void withoutTheLauncherJavaFindsTheSdkInEitherLayout() throws Exception {
    for (Path place : List.of(home, Host.ROOT)) {
      assertThat(throughJava(place)).isEqualTo(new Outcome(0, "", ""));
      assertRuns("a.out");
      Files.delete(folder.resolve("a.out"));
    }
    assertThat(throughJava(folder).err()).contains("capvm's SDK is not here");
  }

  @Test
  void aProgramBuiltForLinuxRunsUnlessItIsTakenForNative() throws Exception {
    Host.succeed(folder, "musl-gcc", "-static", "my main.c");
    Capvm program = Capvm.of(folder.resolve("a.out"));
    assertThat(program.run().stderr()).isEmpty();
    assertThat(program.linux(false).run().stderr()).contains("say so with --abi linux");
  }

  @ParameterizedTest
  @ValueSource(strings = {"-static", "-static-pie"})
  void onTheHostAProgramSaysHowToRunIt(String kind) throws Exception {
    cc(kind, "my main.c");
    Outcome outcome = Host.run(folder, folder.resolve("a.out"));
    assertThat(outcome.status()).isEqualTo(126);
    assertThat(outcome.err()).contains("start it with capvm run");
  }

  @Test
  void aProgramWithoutLibcCanHaveItsControlFlowGuarded() throws Exception {
    Files.writeString(
        folder.resolve("bare.c"),
        """
        #include <capvm/capvm.h>
        int main(void) { cap_printf("guarded\\n"); }
        """);
    cc("-fcf-protection=full", "-nostdlib", "bare.c", "-l:crt0.o", "-lcapvm", "-lgcc");
    Path manifest =
        Files.writeString(
            folder.resolve("system.toml"),
            """
            [[service]]
            name = "bare"
            binary = "a.out"
            mitigations = ["cfib", "cfif"]
            caps = { console = "kernel:console" }
            """);
    assertThat(Outcome.of(Capvm.of(manifest).run())).isEqualTo(new Outcome(0, "guarded\n", ""));
  }

  private Outcome throughJava(Path place) throws Exception {
    Path java = Path.of(System.getProperty("java.home"), "bin/java");
    String classes = System.getProperty("java.class.path");
    String main = Main.class.getName();
    return Host.run(
        folder, java, "-Dcapvm.home=" + place, "-cp", classes, main, "cc", "-O1", "my main.c");
  }

  private String cc(Object... arguments) throws Exception {
    return Host.succeed(
        folder, Stream.concat(Stream.of(capvm, "cc"), Stream.of(arguments)).toArray());
  }

  private void assertRuns(String name) {
    Result result = Capvm.of(folder.resolve(name)).run();
    assertThat(Outcome.of(result)).isEqualTo(new Outcome(0, "root 1.260\n", ""));
  }
}
