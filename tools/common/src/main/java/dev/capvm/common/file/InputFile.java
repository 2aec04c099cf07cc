package dev.capvm.common.file;

import dev.capvm.common.text.SpellingSuggestions;
import dev.capvm.common.text.Text;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.AccessDeniedException;
import java.nio.file.FileSystemException;
import java.nio.file.FileSystemLoopException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;
import java.util.List;
import java.util.stream.Stream;

/**
 * Reads a user's file without ever blocking or filling the heap, and notes it in {@link
 * CommandFiles} so that no output replaces it.
 */
public final class InputFile {
  private static final int MAX_NEIGHBOURS = 1000;

  /** The JDK copies each read through a native buffer of the same size. */
  private static final int CHUNK_BYTES = 1 << 20;

  private InputFile() {}

  /** The whole of a regular file of at most {@code limit} bytes. */
  public static byte[] read(Path file, long limit) throws RefusedException {
    return read(file, limit, limit);
  }

  /** Up to {@code count} bytes from the start of a regular file of any size. */
  public static byte[] head(Path file, int count) throws RefusedException {
    return read(file, Long.MAX_VALUE, count);
  }

  private static byte[] read(Path file, long limit, long wanted) throws RefusedException {
    try {
      // Opening a pipe would wait for a writer, so the type is checked first.
      BasicFileAttributes attributes = Files.readAttributes(file, BasicFileAttributes.class);
      if (attributes.isDirectory()) {
        throw new RefusedException(file, "is a folder", "name a file in it");
      }
      if (!attributes.isRegularFile()) {
        throw new RefusedException(
            file, "is a pipe, socket or device", "save its contents to a file and name that");
      }
      CommandFiles.noteInput(file);
      if (attributes.size() > limit) {
        throw new RefusedException(
            file, "is larger than the limit of " + Text.size(limit), "is it the right file?");
      }
      byte[] bytes = new byte[Math.toIntExact(Math.min(attributes.size(), wanted))];
      try (InputStream in = Files.newInputStream(file)) {
        for (int at = 0; at < bytes.length; at += CHUNK_BYTES) {
          int length = Math.min(CHUNK_BYTES, bytes.length - at);
          if (in.readNBytes(bytes, at, length) < length) {
            throw new RefusedException(file, "shrank while it was being read", "try again");
          }
        }
      }
      return bytes;
    } catch (NoSuchFileException e) {
      throw new RefusedException(file, "no such file", nearestNeighbour(file));
    } catch (IOException e) {
      throw new RefusedException(file, "cannot be read: " + reason(e), "");
    }
  }

  /** Why an operation failed, without the path or Java's class names. */
  public static String reason(IOException e) {
    if (e instanceof AccessDeniedException) {
      return "permission denied";
    } else if (e instanceof NoSuchFileException) {
      return "no such file or folder";
    } else if (e instanceof FileSystemLoopException) {
      return "symbolic links form a loop";
    } else if (e instanceof FileSystemException failure && failure.getReason() != null) {
      return failure.getReason();
    }
    return String.valueOf(e.getMessage());
  }

  private static String nearestNeighbour(Path file) {
    String fallback = "check the path, or build the file first";
    if (file.toString().contains("\\")) {
      return "separate folders with /, not \\";
    }
    try (Stream<Path> folder = Files.list(file.toAbsolutePath().getParent())) {
      List<String> names =
          folder.limit(MAX_NEIGHBOURS).map(path -> path.getFileName().toString()).sorted().toList();
      String wanted = file.getFileName().toString();
      return SpellingSuggestions.nearest(wanted, names)
          .filter(name -> !name.equals(wanted) && !name.endsWith(".c"))
          .map(SpellingSuggestions::didYouMean)
          .orElse(fallback);
    } catch (IOException e) {
      return fallback;
    }
  }
}
