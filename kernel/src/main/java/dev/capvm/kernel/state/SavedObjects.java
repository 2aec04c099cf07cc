package dev.capvm.kernel.state;

import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.IdentityHashMap;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The contents, at one moment, of every object that can be reached from some roots.
 *
 * <p>A restore writes the contents back into the same objects. It makes no new ones, so lambdas,
 * maps keyed by identity and references that tools hold all stay valid. Objects made since simply
 * become unreachable. {@link Copiers} knows how to save each kind of object.
 */
public final class SavedObjects {
  private static final int OBJECT_BYTES = 48;
  private static final int LONGEST_PATH = 8;

  private final List<Runnable> values = new ArrayList<>();

  /** These come last, because a key's hash code or order may depend on its fields. */
  private final List<Runnable> keyedCollections = new ArrayList<>();

  private long bytes;

  private SavedObjects() {}

  /**
   * Saves all that the roots reach, and changes none of it.
   *
   * @param excluded objects not to look into, besides those marked {@link NotCopied}
   * @throws IllegalArgumentException if it meets an object that it cannot copy
   */
  public static SavedObjects of(List<?> roots, List<?> excluded) {
    SavedObjects saved = new SavedObjects();
    saved.new Walk().run(roots, excluded);
    return saved;
  }

  /** Puts every object back as it was. This can be done any number of times. */
  public void restore() {
    values.forEach(Runnable::run);
    keyedCollections.forEach(Runnable::run);
  }

  /** An estimate of the Java heap that the copy takes. */
  public long bytes() {
    return bytes;
  }

  /** One traversal. It keeps its own stack, since a guest can make a linked list of any length. */
  final class Walk {
    /** For each object seen, the one that led to it, so that a refusal can say where to look. */
    private final IdentityHashMap<Object, Object> holders = new IdentityHashMap<>(1024);

    private final Deque<Object> unvisited = new ArrayDeque<>();
    private Object current = this;

    private void run(List<?> roots, List<?> excluded) {
      excluded.forEach(object -> holders.put(object, this));
      roots.forEach(this::follow);
      while (!unvisited.isEmpty()) {
        current = unvisited.pop();
        Copiers.of(current.getClass()).save(current, this);
      }
    }

    void follow(@Nullable Object object) {
      if (object != null
          && !Copiers.skips(object.getClass())
          && holders.putIfAbsent(object, current) == null) {
        unvisited.push(object);
      }
    }

    void followAll(@Nullable Object[] objects) {
      for (Object object : objects) {
        follow(object);
      }
    }

    void onRestore(long savedBytes, Runnable action) {
      bytes += OBJECT_BYTES + savedBytes;
      values.add(action);
    }

    void onRestoreOfKeys(long savedBytes, Runnable action) {
      bytes += OBJECT_BYTES + savedBytes;
      keyedCollections.add(action);
    }

    IllegalArgumentException cannotCopy() {
      StringBuilder text = new StringBuilder("a checkpoint cannot copy a ");
      text.append(current.getClass().getName());
      Object holder = holders.get(current);
      for (int i = 0; i < LONGEST_PATH && holder != null && !(holder instanceof Walk); i++) {
        text.append("\n  held by a ").append(holder.getClass().getName());
        holder = holders.get(holder);
      }
      text.append("\nkeep that state as plain data, or mark it @NotCopied if it is not state");
      return new IllegalArgumentException(text.toString());
    }
  }
}
