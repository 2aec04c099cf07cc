package dev.capvm.inspect.code;

import dev.capvm.inspect.code.DebugEntries.Entry;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;

/** The variables that have one fixed address: globals, and the static ones of functions. */
final class GlobalVariables {
  private static final int MAX_VARIABLES = 1 << 17;
  private static final int TAG_VARIABLE = 0x34;
  private static final int LOCATION = 0x02;
  private static final int OP_ADDR = 0x03;
  private static final int OP_ADDRX = 0xa1;

  private final Map<Long, Entry> byAddress = new HashMap<>();
  private final Map<String, List<Long>> byName = new HashMap<>();

  GlobalVariables(DebugEntries entries, long base) {
    entries.forEach(
        (entry, depth) -> {
          long address = entry.tag() == TAG_VARIABLE ? addressOf(entry) : 0;
          if (address > 0 && byAddress.putIfAbsent(base + address, entry) == null) {
            Objects.checkIndex(byAddress.size(), MAX_VARIABLES);
            String name = Names.readable(entry.name().orElse(""));
            byName.computeIfAbsent(name, key -> new ArrayList<>()).add(base + address);
          }
        });
  }

  /** As linked, or zero if its location is anything but a plain address. */
  private static long addressOf(Entry variable) {
    DwarfReader code = variable.block(LOCATION).filter(DwarfReader::hasMore).orElse(null);
    if (code == null) {
      return 0;
    }
    long address =
        switch (code.u8()) {
          case OP_ADDR -> code.u64();
          case OP_ADDRX -> variable.unit.indexedAddress(code.uleb());
          default -> 0;
        };
    return code.hasMore() ? 0 : address;
  }

  List<Long> addressesOf(String name) {
    return byName.getOrDefault(name, List.of());
  }

  Optional<Entry> at(long address) {
    return Optional.ofNullable(byAddress.get(address));
  }
}
