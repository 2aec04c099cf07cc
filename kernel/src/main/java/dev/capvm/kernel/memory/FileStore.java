package dev.capvm.kernel.memory;

import static dev.capvm.machine.Ram.PAGE_SHIFT;

import dev.capvm.kernel.elf.ElfImage;
import dev.capvm.kernel.refusal.Refusal;
import dev.capvm.kernel.security.Keyring;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Collections;
import java.util.Deque;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.SortedMap;
import org.jspecify.annotations.Nullable;

/** The packaged files, and the programs parsed from them. */
public final class FileStore {
  public static final int MAX_PATH_BYTES = 4096;

  /** Each of 64 segments can touch two pages more than its size. */
  private static final int SEGMENT_EDGE_PAGES = 128;

  private final Keyring keyring;
  private final long seed;
  private final List<StoredFile> files = new ArrayList<>();
  private final Map<String, StoredFile> byPath = new HashMap<>();
  private final Map<StoredFile, Program> programs = new LinkedHashMap<>();

  /** Why a file is no program. Finding out can take long, and a guest can ask again and again. */
  private final Map<StoredFile, String> notRunnable = new HashMap<>();

  public FileStore(SortedMap<String, byte[]> contents, Keyring keyring, long seed) {
    this.keyring = keyring;
    this.seed = seed;
    contents.forEach(
        (path, bytes) -> {
          StoredFile file = new StoredFile(path, bytes, keyring);
          files.add(file);
          byPath.put(path, file);
        });
  }

  /** The most frames that caching can take: each file once as data, and once as a program. */
  public static long cachePages(Collection<byte[]> contents) {
    long pages = 0;
    for (byte[] bytes : contents) {
      long size = Layout.roundUp(bytes.length) >> PAGE_SHIFT;
      pages += ElfImage.hasMagic(bytes) ? 2 * size + SEGMENT_EDGE_PAGES : size;
    }
    return pages;
  }

  /** Makes a path absolute and resolves its dots. The root is its own parent. */
  public static String resolve(String path) {
    Deque<String> names = new ArrayDeque<>();
    for (String name : path.split("/", -1)) {
      if (name.equals("..")) {
        names.pollLast();
      } else if (!name.isEmpty() && !name.equals(".")) {
        names.add(name);
      }
    }
    return "/" + String.join("/", names);
  }

  /** The file that a guest's path names. */
  public StoredFile require(String path) {
    StoredFile file = find(path);
    if (file == null) {
      throw noSuchFile(path);
    }
    return file;
  }

  public static Refusal noSuchFile(String path) {
    return Refusal.invalid("no packaged file is named \"" + path + "\"");
  }

  /** The file that a guest's path names, or null if there is none. */
  public @Nullable StoredFile find(String path) {
    if (path.length() > MAX_PATH_BYTES) {
      throw Refusal.invalid("a path is longer than " + MAX_PATH_BYTES + " bytes");
    }
    return byPath.get(resolve(path));
  }

  public Program program(String path) {
    StoredFile file = require(path);
    String fault = notRunnable.get(file);
    if (fault != null) {
      throw Refusal.invalid(fault);
    }
    try {
      return programs.computeIfAbsent(file, unparsed -> new Program(unparsed, seed));
    } catch (Refusal refusal) {
      notRunnable.put(file, refusal.reason());
      throw refusal;
    }
  }

  /** A program that is not packaged. It takes over the array. */
  public Program program(byte[] bytes) {
    return new Program(new StoredFile(null, bytes, keyring), seed);
  }

  /** All files, by path. */
  public List<StoredFile> files() {
    return Collections.unmodifiableList(files);
  }

  /** Brings the executable pages of every packaged program into its page cache. */
  public void preloadCode(FramePool frames) {
    for (StoredFile file : files) {
      try {
        if (ElfImage.hasMagic(file.bytes())) {
          program(file.name()).preloadCode(frames);
        }
      } catch (Refusal noProgram) {
        // It has no code to load. A guest that tries to run it gets the same refusal.
      }
    }
  }

  public void dropFrames(FramePool frames) {
    files.forEach(file -> file.dropFrames(frames));
    programs.values().forEach(program -> program.dropFrames(frames));
  }
}
