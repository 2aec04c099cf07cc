package dev.capvm.tests.dist;

import static dev.capvm.tests.Cli.PROBE;
import static dev.capvm.tests.Cli.ROOT;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.capvm.tests.Cli;
import java.io.IOException;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;

/** {@code bin/capvm} as a real process, driven by shell lines. */
@Timeout(value = 120, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class LauncherTest {
  @TempDir Path folder;

  @Test
  void worksBehindLinksWithAccentsInTheCLocale() throws Exception {
    Cli run =
        sh(
            """
            e=$(printf '\\303\\251')
            mkdir "a b" && ln -s "$CAPVM" "a b/first" && ln -s "a b/first" second && cp "$PROBE" "caf$e"
            env LANG=C LC_ALL=C ./second run "caf$e" -- args "$e *" <&-
            status=$?; rm -r "caf$e" "a b" second; exit $status
            """);
    assertThat(run).isEqualTo(new Cli(0, "[café]\n[args]\n[é *]\n", ""));
  }

  @Test
  void worksFromAnInstalledTreeAndItsClassArchive() throws Exception {
    Cli run =
        sh(
            """
            mkdir -p "my opt/bin" "my opt/lib/capvm" && cp "$CAPVM" "my opt/bin" &&
            cp "$ROOT"/cli/target/lib/*.jar "$ROOT"/machine/target/native/*.so "my opt/lib/capvm" &&
            echo hello | "my opt/bin/capvm" run "$PROBE" cat && mv "my opt" opt &&
            "$ROOT/scripts/share-classes" opt/bin/capvm opt/lib/capvm "$PROBE" &&
            CAPVM_JAVA_OPTS=-Xlog:class+load:file=loaded opt/bin/capvm --version
            status=$?; rm -r opt; exit $status
            """);
    assertThat(run.out()).matches("hello\ncapvm \\d+\\.\\d+\\.\\d+\n");
    assertThat(folder.resolve("loaded"))
        .content()
        .contains("dev.capvm.cli.Main source: shared objects file");
    assertThat(run.err()).isEmpty();
  }

  @Test
  void missingJavaIsNamed() throws Exception {
    Cli run = sh("JAVA_HOME=/nowhere \"$CAPVM\" --version");
    assertThat(run.status()).isEqualTo(125);
    assertThat(run.err()).contains("cannot find /nowhere/bin/java");
  }

  @Test
  void closedPipeEndsARunInSilence() throws Exception {
    Process run = start("exec \"$CAPVM\" run \"$PROBE\" yes");
    assertThat(run.getInputStream().read()).isEqualTo(' ');
    run.getInputStream().close();
    assertThat(run.waitFor()).isEqualTo(141);
    assertThat(run.getErrorStream()).isEmpty();
  }

  @Test
  void ctrlCEndsASpinningGuestWhoseOutputHasAlreadyAppeared() throws Exception {
    // A build that runs in the background passes on SIGINT as ignored.
    Process run = start("exec env --default-signal=INT \"$CAPVM\" run \"$PROBE\" spin");
    assertThat(run.inputReader(UTF_8).readLine()).isEqualTo("spinning");
    assertThat(sh("kill -INT " + run.pid()).status()).isZero();
    assertThat(run.waitFor()).isEqualTo(130);
    assertThat(run.getErrorStream()).isEmpty();
  }

  private Process start(String script) throws IOException {
    ProcessBuilder shell = new ProcessBuilder("sh", "-c", script).directory(folder.toFile());
    shell.environment().put("ROOT", ROOT.toString());
    shell.environment().put("CAPVM", ROOT.resolve("bin/capvm").toString());
    shell.environment().put("PROBE", PROBE.toString());
    shell.environment().put("JAVA_HOME", System.getProperty("java.home"));
    return shell.start();
  }

  private Cli sh(String script) throws Exception {
    Process shell = start(script);
    String out = new String(shell.getInputStream().readAllBytes(), UTF_8);
    String err = new String(shell.getErrorStream().readAllBytes(), UTF_8);
    return new Cli(shell.waitFor(), out, err);
  }
}
