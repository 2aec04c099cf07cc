package dev.capvm.kernel.memory;

import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.SortedMap;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/** The packaged files that one boot package shows: a stretch of a list that is sorted by path. */
public final class FileListing {
  /** As many as Linux follows in one path. */
  private static final int MAX_LINKS = 40;

  /** A file, and the path by which it is shown. */
  public record Entry(String path, StoredFile file) {}

  private final List<Entry> entries;
  private final int from;
  private final int to;

  FileListing(List<Entry> entries) {
    this(entries, 0, entries.size());
  }

  private FileListing(List<Entry> entries, int from, int to) {
    this.entries = entries;
    this.from = from;
    this.to = to;
  }

  public @Nullable Entry at(long index) {
    return index < to - from ? entries.get(from + (int) index) : null;
  }

  /**
   * The file that a guest's path names. One that is not shown is refused as if it did not exist.
   */
  public StoredFile require(String path) {
    FileStore.requireLength(path.length());
    StoredFile file = find(FileStore.resolve(path));
    if (file == null) {
      throw FileStore.noSuchFile(path);
    }
    return file;
  }

  /** The files whose paths begin with a folder's path and a slash, which follow one another. */
  public FileListing under(String prefix) {
    // The digit zero is the character after the slash.
    String after = prefix.substring(0, prefix.length() - 1) + "0";
    return new FileListing(entries, firstFrom(prefix), firstFrom(after));
  }

  /** The files to which some paths lead, links included, each shown by the path that was given. */
  public FileListing only(List<String> paths) {
    SortedMap<String, Entry> found = new TreeMap<>();
    for (String path : paths) {
      String normal = FileStore.resolve(path);
      found.put(normal, new Entry(normal, follow(normal)));
    }
    return new FileListing(new ArrayList<>(found.values()));
  }

  private StoredFile follow(String path) {
    Deque<String> names = new ArrayDeque<>(List.of(path.split("/", -1)));
    String reached = "/";
    for (int links = 0; !names.isEmpty(); ) {
      String next = FileStore.resolve(reached + "/" + names.pop());
      StoredFile file = find(next);
      if (file != null && file.packaged().isLink()) {
        if (++links > MAX_LINKS || file.bytes().length > FileStore.MAX_PATH_BYTES) {
          throw FileStore.noSuchFile(path);
        }
        String target = file.packaged().target();
        String[] parts = target.split("/", -1);
        for (int i = parts.length - 1; i >= 0; i--) {
          names.push(parts[i]);
        }
        reached = target.startsWith("/") ? "/" : reached;
      } else if (file != null || next.equals("/") || under(next + "/").at(0) != null) {
        reached = next;
      } else {
        throw FileStore.noSuchFile(path);
      }
    }
    return require(reached);
  }

  private @Nullable StoredFile find(String path) {
    int index = firstFrom(path);
    return index < to && entries.get(index).path().equals(path) ? entries.get(index).file() : null;
  }

  private int firstFrom(String path) {
    int low = from;
    int high = to;
    while (low < high) {
      int middle = (low + high) >>> 1;
      if (entries.get(middle).path().compareTo(path) < 0) {
        low = middle + 1;
      } else {
        high = middle;
      }
    }
    return low;
  }
}
