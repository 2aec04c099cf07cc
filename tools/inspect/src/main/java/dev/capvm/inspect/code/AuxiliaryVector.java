package dev.capvm.inspect.code;

import dev.capvm.machine.Ram;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Map;
import java.util.TreeMap;

/** What Linux tells a new program. A debugger finds where things were loaded from it. */
public final class AuxiliaryVector {
  private static final long AT_PHDR = 3;
  private static final long AT_PHENT = 4;
  private static final long AT_PHNUM = 5;
  private static final long AT_PAGESZ = 6;
  private static final long AT_BASE = 7;
  private static final long AT_ENTRY = 9;
  private static final long HEADER_BYTES = 56;

  private AuxiliaryVector() {}

  /** That of a process, where {@code imageEntry} is the entry of what the kernel loaded. */
  public static byte[] of(ProcessCode code, long imageEntry) {
    Map<Long, Long> values = new TreeMap<>(Map.of(AT_PAGESZ, (long) Ram.PAGE_SIZE));
    MappedObject program = code.program().orElse(null);
    values.put(AT_ENTRY, program == null ? imageEntry : program.entry());
    if (program != null) {
      values.put(AT_PHDR, program.base() + program.elf().headersAddress());
      values.put(AT_PHENT, HEADER_BYTES);
      values.put(AT_PHNUM, (long) program.elf().headerCount());
      values.put(AT_BASE, code.interpreter().map(MappedObject::base).orElse(0L));
    }
    ByteBuffer vector =
        ByteBuffer.allocate((values.size() + 1) * 2 * Long.BYTES).order(ByteOrder.LITTLE_ENDIAN);
    values.forEach((key, value) -> vector.putLong(key).putLong(value));
    return vector.array();
  }
}
