package dev.capvm.cli.sdk;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.nio.file.LinkOption.NOFOLLOW_LINKS;

import dev.capvm.common.file.InputFile;
import dev.capvm.common.file.RefusedException;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.SecureRandom;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.Objects;

/** Writes the project template, which lies beside this class in the jar. */
public final class Project {
  private static final List<String> FILES =
      List.of(
          "greeter.capnp",
          "server.c",
          "client.c",
          "system.toml",
          "Makefile",
          "README.md",
          ".vscode/launch.json",
          ".vscode/tasks.json");

  private Project() {}

  /**
   * Fills a folder, and makes it first if need be. After a failure, it is as it was.
   *
   * @param capvm the shell word by which the Makefile starts capvm
   */
  public static void create(Path folder, String capvm) throws RefusedException {
    if (Files.exists(folder, NOFOLLOW_LINKS) && !Files.isDirectory(folder)) {
      throw new RefusedException(folder, "exists, and is not a folder", "choose another name");
    }
    for (String name : FILES) {
      if (Files.exists(folder.resolve(name), NOFOLLOW_LINKS)) {
        throw new RefusedException(
            folder.resolve(name), "already exists, so nothing was written", "name a new folder");
      }
    }
    Deque<Path> made = new ArrayDeque<>();
    try {
      for (String name : FILES) {
        makeFolders(folder.toAbsolutePath().resolve(name).resolveSibling(""), made);
        String text =
            template(name).replace("@FILE_ID@", fileId()).replace("@CAPVM@", forMake(capvm));
        Path file = Files.createFile(folder.resolve(name)); // Fails if it has appeared since.
        made.push(file);
        Files.writeString(file, text);
      }
    } catch (IOException e) {
      made.forEach(path -> path.toFile().delete());
      throw new RefusedException(
          folder,
          "cannot be written: " + InputFile.reason(e),
          "choose a folder that you can write to");
    }
  }

  private static void makeFolders(Path folder, Deque<Path> made) throws IOException {
    Path parent = folder.getParent();
    if (parent != null && !Files.exists(parent)) {
      makeFolders(parent, made);
    }
    if (!Files.isDirectory(folder)) {
      made.push(Files.createDirectory(folder));
    }
  }

  private static String template(String name) throws IOException {
    // Build tools pass over resources whose names start with a dot.
    String resource = "template/" + (name.startsWith(".") ? name.substring(1) : name);
    try (InputStream in = Project.class.getResourceAsStream(resource)) {
      return new String(Objects.requireNonNull(in, name).readAllBytes(), UTF_8);
    }
  }

  /** Interface ids follow from it, so no two projects may share one. Its top bit must be set. */
  private static String fileId() {
    return "@0x" + Long.toHexString(new SecureRandom().nextLong() | Long.MIN_VALUE);
  }

  /** In a Makefile, $ expands and # starts a comment, unless an odd run of backslashes leads it. */
  private static String forMake(String text) {
    return text.replace("$", "$$").replaceAll("(\\\\*)#", "$1$1\\\\#");
  }
}
