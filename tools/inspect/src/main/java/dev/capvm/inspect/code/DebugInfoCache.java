package dev.capvm.inspect.code;

import dev.capvm.kernel.memory.AddressSpace;
import dev.capvm.kernel.memory.Area;
import dev.capvm.kernel.memory.Executable;
import dev.capvm.kernel.memory.Program;
import dev.capvm.kernel.memory.StoredFile;
import dev.capvm.kernel.process.GuestProcess;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * Caches the symbols and line tables of recent programs, so that each stop or crash does not parse
 * them again.
 */
public final class DebugInfoCache {
  private static final int KEPT = 64;

  /** A file's bytes are the same array wherever the kernel uses them. */
  @SuppressWarnings("ArrayRecordComponent")
  private record Key(byte[] file, long base) {}

  private final Map<Key, DebugInfo> known = new LinkedHashMap<>(KEPT, 0.75f, true);

  private @Nullable AddressSpace lastSpace;
  private List<ProcessCode.CodeArea> lastAreas = List.of();
  private @Nullable ProcessCode lastCode;

  /** That of a living process, as it is now. Asking again gives the same while that holds. */
  public ProcessCode of(GuestProcess process) {
    AddressSpace space = process.space();
    List<ProcessCode.CodeArea> areas = codeAreas(space);
    if (lastCode == null || !space.equals(lastSpace) || !areas.equals(lastAreas)) {
      Program program = space.program();
      Executable executable = space.executable();
      lastSpace = space;
      lastAreas = areas;
      lastCode =
          new ProcessCode(
              of(program.file().bytes(), program.base()),
              executable.hasLoader() ? executable.file().name() : null,
              areas,
              this);
    }
    return lastCode;
  }

  private static List<ProcessCode.CodeArea> codeAreas(AddressSpace space) {
    List<ProcessCode.CodeArea> areas = new ArrayList<>();
    Area area = space.executableFrom(0);
    for (int i = 0; area != null && i < ProcessCode.MAX_AREAS; i++) {
      StoredFile file = area.backing().file();
      if (file != null && !(area.backing() instanceof Program)) {
        areas.add(new ProcessCode.CodeArea(file.name(), file.bytes(), area.start(), area.offset()));
      }
      area = space.executableFrom(area.end());
    }
    return areas;
  }

  public DebugInfo of(byte[] file, long base) {
    DebugInfo info = known.computeIfAbsent(new Key(file, base), key -> new DebugInfo(file, base));
    if (known.size() > KEPT) {
      known.remove(known.keySet().iterator().next());
    }
    return info;
  }
}
