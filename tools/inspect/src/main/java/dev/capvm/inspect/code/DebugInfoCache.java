package dev.capvm.inspect.code;

import dev.capvm.kernel.memory.Program;
import dev.capvm.kernel.process.GuestProcess;
import java.util.LinkedHashMap;
import java.util.Map;

/**
 * Caches the symbols and line tables of recent programs, so that each stop or crash does not parse
 * them again.
 */
public final class DebugInfoCache {
  private static final int KEPT = 32;

  /** A file's bytes are the same array wherever the kernel uses them. */
  @SuppressWarnings("ArrayRecordComponent")
  private record Key(byte[] file, long base) {}

  private final Map<Key, DebugInfo> known = new LinkedHashMap<>(KEPT, 0.75f, true);

  /** That of a living process. */
  public DebugInfo of(GuestProcess process) {
    Program program = process.space().program();
    return of(program.file().bytes(), program.base());
  }

  public DebugInfo of(byte[] file, long base) {
    DebugInfo info = known.computeIfAbsent(new Key(file, base), key -> new DebugInfo(file, base));
    if (known.size() > KEPT) {
      known.remove(known.keySet().iterator().next());
    }
    return info;
  }
}
