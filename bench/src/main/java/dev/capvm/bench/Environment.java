package dev.capvm.bench;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import com.sun.management.OperatingSystemMXBean;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.LocalDate;
import java.time.ZoneOffset;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** The date, hardware and versions that a run's figures belong to. */
final class Environment {
  private Environment() {}

  static String describe(CommandLines commands) throws IOException {
    var system = ManagementFactory.getPlatformMXBean(OperatingSystemMXBean.class);
    return """
    | | |
    |---|---|
    | Date | %s |
    | Machine | %s, %s cores, %s; load %s at the start |
    | Host | Linux %s, transparent huge pages: %s |
    | capvm | on Java %s and Unicorn %s; guests by gcc %s |
    | Peers | QEMU %s; Linux %s |
    """
        .formatted(
            LocalDate.now(ZoneOffset.UTC),
            find("model name\\s*: (.*)", Path.of("/proc/cpuinfo")),
            system.getAvailableProcessors(),
            Unit.BYTES.format((double) system.getTotalMemorySize()),
            Unit.digits(system.getSystemLoadAverage()),
            find("^(\\d+(\\.\\d+)*)", system.getVersion()),
            find("\\[(\\w+)]", Path.of("/sys/kernel/mm/transparent_hugepage/enabled")),
            System.getProperty("java.version"),
            version("pkg-config", "--modversion", "unicorn"),
            version("gcc", "-dumpfullversion"),
            version("qemu-system-x86_64", "--version"),
            find("(\\d+\\.\\d+\\.\\d+\\S*) \\(\\S+@", commands.kernel()));
  }

  private static String version(String... command) throws IOException {
    try (ChildProcess child = new ChildProcess(List.of(command))) {
      return find("(\\d+(\\.\\d+)+)", child.finish());
    }
  }

  private static String find(String pattern, Path file) throws IOException {
    return find(pattern, Files.isReadable(file) ? Files.readString(file, ISO_8859_1) : "");
  }

  private static String find(String pattern, String text) {
    Matcher matcher = Pattern.compile(pattern).matcher(text);
    return matcher.find() ? matcher.group(1) : "unknown";
  }
}
