package dev.capvm.kernel.testing;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;

/** Builds loaded.c with real compilers and linkers. */
public final class Toolchain {
  private Toolchain() {}

  /** Runs a command such as "gcc -static", and returns the file that it made. */
  public static byte[] build(String command, int tlsAlignment, Path folder) throws Exception {
    Path output = folder.resolve("loaded");
    List<String> words = new ArrayList<>(List.of(command.split(" ", -1)));
    words.addAll(List.of("-O1", "-nostdlib", "-fno-stack-protector", "-o", output.toString()));
    words.add("-DTLS_ALIGNMENT=" + tlsAlignment);
    words.add(Path.of(Toolchain.class.getResource("/loaded.c").toURI()).toString());
    Process compiler = new ProcessBuilder(words).redirectErrorStream(true).start();
    String said = new String(compiler.getInputStream().readAllBytes(), UTF_8);
    assertThat(compiler.waitFor()).as(said).isZero();
    return Files.readAllBytes(output);
  }
}
