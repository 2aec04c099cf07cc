package dev.capvm.tests.dist;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.capvm.tests.Cli;
import java.io.IOException;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;

@Timeout(value = 120, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class ClassArchiveTest {
  @TempDir Path folder;

  @Test
  void theArchiveIsRenewedOnlyAfterAChangeAndStaleJarsGo()
      throws IOException, InterruptedException {
    String script =
        """
        lib=opt/lib/capvm
        refresh() { "$1/scripts/refresh-lib" opt/bin/capvm $lib "$2"; }
        mkdir -p opt/bin $lib
        cp "$1/bin/capvm" opt/bin
        cp "$1"/cli/target/lib/*.jar "$1"/machine/target/native/*.so $lib
        refresh "$@"
        ln $lib/capvm.jsa first
        refresh "$@"
        [ first -ef $lib/capvm.jsa ] && echo kept
        touch $lib/capvm.jar $lib/capvm-kernel-0.1.0.jar
        refresh "$@"
        [ -e $lib/capvm-kernel-0.1.0.jar ] || echo pruned
        CAPVM_JAVA_OPTS=-Xlog:class+load:file=loaded opt/bin/capvm --version >/dev/null
        rm -r opt
        """;
    Process shell =
        new ProcessBuilder("sh", "-ec", script, "sh", Cli.ROOT.toString(), Cli.PROBE.toString())
            .directory(folder.toFile())
            .redirectErrorStream(true)
            .start();
    assertThat(new String(shell.getInputStream().readAllBytes(), UTF_8))
        .isEqualTo("kept\npruned\n");
    assertThat(shell.waitFor()).isZero();
    assertThat(folder.resolve("loaded"))
        .content()
        .contains("dev.capvm.cli.Main source: shared objects file");
  }
}
