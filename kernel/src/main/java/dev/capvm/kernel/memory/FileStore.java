package dev.capvm.kernel.memory;

import static dev.capvm.machine.Ram.PAGE_SHIFT;

import dev.capvm.kernel.elf.ElfImage;
import dev.capvm.kernel.refusal.Refusal;
import dev.capvm.kernel.security.Keyring;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Deque;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.SortedMap;
import org.jspecify.annotations.Nullable;

/** The packaged files, and the programs parsed from them. */
public final class FileStore {
  public static final int MAX_PATH_BYTES = 4096;

  /** Each of 64 segments can touch two pages more than its size. */
  private static final int SEGMENT_EDGE_PAGES = 128;

  private static final long MAX_PRELOADED_BYTES = 64 << 20;

  private final Keyring keyring;
  private final long seed;
  private final List<StoredFile> files = new ArrayList<>();
  private final Map<String, StoredFile> byPath = new HashMap<>();
  private final Map<StoredFile, Program> programs = new LinkedHashMap<>();

  /** Why a file is no program. Finding out can take long, and a guest can ask again and again. */
  private final Map<StoredFile, String> notRunnable = new HashMap<>();

  public FileStore(SortedMap<String, PackagedFile> contents, Keyring keyring, long seed) {
    this.keyring = keyring;
    this.seed = seed;
    Set<@Nullable String> loaders = new HashSet<>();
    contents.values().forEach(file -> loaders.add(file.loader()));
    contents.forEach(
        (path, packaged) -> {
          StoredFile file = new StoredFile(path, packaged, loaders.contains(path), keyring);
          files.add(file);
          byPath.put(path, file);
        });
  }

  /** The most frames that caching can take: each file once as data, and once as a program. */
  public static long cachePages(Collection<PackagedFile> contents) {
    long pages = 0;
    for (PackagedFile file : contents) {
      byte[] bytes = file.bytes();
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
    requireLength(path.length());
    return byPath.get(resolve(path));
  }

  public static void requireLength(int pathLength) {
    if (pathLength > MAX_PATH_BYTES) {
      throw Refusal.invalid("a path is longer than " + MAX_PATH_BYTES + " bytes");
    }
  }

  public Executable executable(String path) {
    StoredFile file = require(path);
    String loader = file.packaged().loader();
    return new Executable(file, program(loader == null ? file : require(loader)));
  }

  private Program program(StoredFile file) {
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
  public Executable executable(byte[] bytes) {
    StoredFile file = new StoredFile(null, PackagedFile.plain(bytes), false, keyring);
    return new Executable(file, new Program(file, seed));
  }

  /** All files, by path. */
  public FileListing listing() {
    List<FileListing.Entry> entries = new ArrayList<>();
    files.forEach(file -> entries.add(new FileListing.Entry(file.name(), file)));
    return new FileListing(entries);
  }

  /**
   * Brings the executable pages of every packaged program into its page cache. The kernel cannot
   * tell what a loader will map, so if there is one, whole ELF files are brought, up to a limit.
   */
  public void preloadCode(FramePool frames) {
    long unspent = files.stream().anyMatch(StoredFile::isLoader) ? MAX_PRELOADED_BYTES : 0;
    for (StoredFile file : files) {
      if (ElfImage.hasMagic(file.bytes()) && file.bytes().length <= unspent) {
        unspent -= file.bytes().length;
        file.preload(frames);
      }
      try {
        if (ElfImage.hasMagic(file.bytes())) {
          executable(file.name()).program().preloadCode(frames);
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
