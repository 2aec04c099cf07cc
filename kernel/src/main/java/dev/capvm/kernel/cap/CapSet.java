package dev.capvm.kernel.cap;

import static dev.capvm.machine.Ram.PAGE_SIZE;
import static java.nio.charset.StandardCharsets.UTF_8;

import dev.capvm.kernel.refusal.Refusal;
import dev.capvm.schema.abi.RingConstants;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.HashSet;
import java.util.List;
import java.util.Set;

/**
 * The names of the capabilities that a process starts with. The kernel writes them to a read-only
 * page, where a program looks up "console" or "store" to learn its id. A name gives no authority:
 * it only labels a slot that the process has already.
 */
public record CapSet(List<Entry> entries) {
  public static final CapSet EMPTY = new CapSet(List.of());

  private static final int MAGIC = 0x54455343; // "CSET"
  private static final int HEADER_BYTES = 16;
  private static final int ENTRY_BYTES = 64;

  /** One named capability. */
  public record Entry(String name, long id, long interfaceId) {}

  public CapSet {
    entries = List.copyOf(entries);
  }

  /** Refuses a name that the page cannot hold. Process names follow the same rule. */
  public static String requireName(String name) {
    int length = name.getBytes(UTF_8).length;
    if (length == 0 || length > RingConstants.MAX_NAME_BYTES || name.indexOf(0) >= 0) {
      throw Refusal.invalid(
          "a name must have 1 to " + RingConstants.MAX_NAME_BYTES + " bytes and no NUL");
    }
    return name;
  }

  /** Refuses more names than the page can hold. */
  public static void requireCount(int count) {
    if (count > RingConstants.MAX_GRANTS) {
      throw Refusal.invalid("more than " + RingConstants.MAX_GRANTS + " named capabilities");
    }
  }

  /** Refuses names that cannot stand together in one page. */
  public static void requireNames(List<String> names) {
    requireCount(names.size());
    Set<String> seen = new HashSet<>();
    for (String name : names) {
      if (!seen.add(requireName(name))) {
        throw Refusal.invalid("duplicate name \"" + name + "\"");
      }
    }
  }

  /** The entries that {@code table} holds. */
  public CapSet heldBy(CapTable table) {
    return new CapSet(entries.stream().filter(entry -> table.find(entry.id) != null).toList());
  }

  public byte[] toPage() {
    ByteBuffer page = ByteBuffer.allocate(PAGE_SIZE).order(ByteOrder.LITTLE_ENDIAN);
    page.putInt(MAGIC).putShort(RingConstants.ABI_VERSION).putShort((short) ENTRY_BYTES);
    page.putInt(entries.size());
    for (int i = 0; i < entries.size(); i++) {
      Entry entry = entries.get(i);
      page.position(HEADER_BYTES + i * ENTRY_BYTES);
      page.putLong(entry.id).putLong(entry.interfaceId).put(entry.name.getBytes(UTF_8));
    }
    return page.array();
  }
}
