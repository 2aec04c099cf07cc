package dev.capvm.inspect.trace;

import java.util.LinkedHashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** A map that forgets what was used longest ago, so that an endless run fills no memory. */
final class LruMap<K, V> {
  private static final int CAPACITY = 1 << 16;

  private final Map<K, V> entries = new LinkedHashMap<>(16, 0.75f, true);

  @Nullable V get(K key) {
    return entries.get(key);
  }

  /** Returns what the key had before, if that is remembered. */
  @Nullable V put(K key, V value) {
    V before = entries.put(key, value);
    if (entries.size() > CAPACITY) {
      entries.remove(entries.keySet().iterator().next());
    }
    return before;
  }
}
