package dev.capvm.tests.dist;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.Map;

/** A newcomer's shell: a folder, and an environment with nothing of the build in it. */
final class Terminal {
  private final Path folder;
  private final Map<String, String> environment = new HashMap<>();

  Terminal(Path folder) {
    this.folder = folder;
    environment.put("HOME", folder.toString());
    environment.put("PATH", System.getenv("PATH"));
    environment.put("JAVA_HOME", System.getProperty("java.home"));
    environment.put("CAPVM_CACHE", "");
  }

  Terminal with(String name, Object value) {
    environment.put(name, value.toString());
    return this;
  }

  /** Runs a script in which every command must succeed, and returns both streams as one. */
  String run(String script) throws IOException, InterruptedException {
    ProcessBuilder shell = new ProcessBuilder("bash", "-ec", script).directory(folder.toFile());
    shell.environment().clear();
    shell.environment().putAll(environment);
    Process process = shell.redirectErrorStream(true).start();
    process.getOutputStream().close();
    String output = new String(process.getInputStream().readAllBytes(), UTF_8);
    assertThat(process.waitFor()).as("%s%ngave%n%s", script, output).isZero();
    return output;
  }
}
