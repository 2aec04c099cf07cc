package dev.capvm.cli.sdk;

import dev.capvm.common.text.Text;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * The commands that a project's Makefile will find.
 *
 * @param searchPath as in {@code PATH}
 * @param launcher the {@code bin/capvm} that is running, if one is
 */
public record Tools(String searchPath, @Nullable Path launcher) {
  /** Each tool that a project needs, and the Debian package that has it. */
  private static final Map<String, String> PACKAGES =
      Map.of("make", "make", "gcc", "gcc", "musl-gcc", "musl-tools", "capnp", "capnproto");

  public static Tools ofThisProcess() {
    String home = System.getProperty("capvm.home");
    return new Tools(
        Objects.requireNonNullElse(System.getenv("PATH"), ""),
        home == null ? null : Path.of(home, "bin", "capvm"));
  }

  /** How a shell starts this capvm: by name if that finds it, so that projects can be shared. */
  public String capvmCommand() {
    boolean byName = launcher == null || find("capvm").filter(this::isLauncher).isPresent();
    return byName ? "capvm" : Text.shellWord(String.valueOf(launcher));
  }

  public List<String> missingPackages() {
    return PACKAGES.entrySet().stream()
        .filter(tool -> find(tool.getKey()).isEmpty())
        .map(Map.Entry::getValue)
        .sorted()
        .toList();
  }

  /** A relative entry of the path does not count, as it means something else after {@code cd}. */
  private Optional<Path> find(String command) {
    return Arrays.stream(searchPath.split(":"))
        .filter(entry -> entry.startsWith("/"))
        .map(entry -> Path.of(entry, command))
        .filter(file -> Files.isRegularFile(file) && Files.isExecutable(file))
        .findFirst();
  }

  private boolean isLauncher(Path file) {
    try {
      return launcher != null && Files.isSameFile(file, launcher);
    } catch (IOException e) {
      return false;
    }
  }
}
