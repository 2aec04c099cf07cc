package dev.capvm.kernel.elf;

import static dev.capvm.machine.Ram.PAGE_SIZE;

import dev.capvm.kernel.state.NotCopied;
import dev.capvm.machine.Permissions;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * A static x86-64 executable that has passed every check.
 *
 * <p>All checking happens in {@link #parse}, because pages are loaded later, on demand, when there
 * is no good way to report a bad file. Addresses are those that the linker wrote. In a
 * position-independent executable (PIE) they are offsets from the load address.
 */
@NotCopied("it never changes")
public final class ElfImage {
  /** Nothing may be linked below this, so that following a null pointer always faults. */
  private static final long LOWEST_ADDRESS = 0x1_0000;

  private static final long MAX_PIE_BYTES = 1L << 36;

  /** A run of whole pages with the same permissions. */
  public record Region(long start, long end, int permissions) {}

  private final byte[] bytes;
  private final ElfHeaders headers;
  private final List<Segment> loads;
  private final List<Region> regions;
  private final Relocations relocations;
  private final @Nullable Segment tls;
  private final ControlFlowFeatures features;

  private ElfImage(byte[] bytes) throws ElfException {
    ByteBuffer file = littleEndian(bytes);
    this.bytes = bytes;
    headers = ElfHeaders.read(file);
    loads = headers.ofType(Segment.LOAD);
    checkLoads();
    regions = regionsOf(loads);
    relocations = new Relocations(file, loads);
    Segment dynamic = atMostOne(Segment.DYNAMIC, "dynamic");
    if (dynamic != null) {
      relocations.read(dynamic);
    }
    checkEntry();
    tls = atMostOne(Segment.TLS, "TLS");
    if (tls != null) {
      checkTls(tls);
    }
    features = ControlFlowFeatures.read(file, headers.ofType(Segment.NOTE));
  }

  /** Parses a file, which must not change afterwards. */
  public static ElfImage parse(byte[] bytes) throws ElfException {
    return new ElfImage(bytes);
  }

  public static boolean hasMagic(byte[] bytes) {
    return ElfHeaders.hasMagic(littleEndian(bytes));
  }

  /** Whether a file, which may be one that only a loader can run, can be put at any address. */
  public static boolean isPositionIndependent(byte[] bytes) {
    return ElfHeaders.isShared(littleEndian(bytes));
  }

  private static ByteBuffer littleEndian(byte[] bytes) {
    return ByteBuffer.wrap(bytes).order(ByteOrder.LITTLE_ENDIAN);
  }

  private @Nullable Segment atMostOne(int type, String name) throws ElfException {
    List<Segment> found = headers.ofType(type);
    if (found.size() > 1) {
      throw new ElfException("more than one " + name + " segment");
    }
    return found.isEmpty() ? null : found.get(0);
  }

  private void checkLoads() throws ElfException {
    if (loads.isEmpty()) {
      throw new ElfException("has no loadable segment");
    }
    if (!isPie() && loads.get(0).address() < LOWEST_ADDRESS) {
      throw new ElfException("linked below 0x10000; link it at 0x400000 or above");
    }
    long end = 0;
    long fileBytes = 0;
    for (Segment load : loads) {
      if (load.address() < end) {
        throw new ElfException("its segments overlap at 0x" + Long.toHexString(load.address()));
      }
      end = load.end();
      fileBytes += load.fileSize();
    }
    if (fileBytes > bytes.length) {
      throw new ElfException("its segments overlap in the file");
    }
    if (isPie() && end > MAX_PIE_BYTES) {
      throw new ElfException("a PIE that spans more than 64 GiB");
    }
  }

  private void checkEntry() throws ElfException {
    for (Segment load : loads) {
      if (load.covers(entry(), 1, load.memorySize())
          && (load.permissions() & Permissions.EXECUTE) != 0) {
        return;
      }
    }
    throw new ElfException(
        "its entry point 0x" + Long.toHexString(entry()) + " is not in an executable segment");
  }

  private void checkTls(Segment template) throws ElfException {
    for (Segment load : loads) {
      if (template.fileSize() == 0
          || load.covers(template.address(), template.fileSize(), load.fileSize())) {
        return;
      }
    }
    throw new ElfException("its TLS data is not in a loadable segment");
  }

  /** Rounds segments to pages. A page that several share gets the permissions of them all. */
  private static List<Region> regionsOf(List<Segment> loads) {
    Deque<Region> regions = new ArrayDeque<>();
    for (Segment load : loads) {
      long start = load.address() & -PAGE_SIZE;
      long end = (load.end() + PAGE_SIZE - 1) & -PAGE_SIZE;
      if (!regions.isEmpty() && regions.getLast().end > start) {
        Region last = regions.removeLast();
        regions.add(new Region(last.start, start, last.permissions));
        regions.add(new Region(start, last.end, last.permissions | load.permissions()));
        start = last.end;
      }
      if (start < end) {
        regions.add(new Region(start, end, load.permissions()));
      }
    }
    regions.removeIf(region -> region.start == region.end);
    return List.copyOf(regions);
  }

  /** Fills a zeroed array with what belongs at {@code address} when loaded at {@code base}. */
  public void read(long base, long address, byte[] into) {
    for (Segment load : loads) {
      long from = Math.max(address, load.address());
      long to = Math.min(address + into.length, load.address() + load.fileSize());
      if (from < to) {
        int source = (int) (load.offset() + from - load.address());
        System.arraycopy(bytes, source, into, (int) (from - address), (int) (to - from));
      }
    }
    relocations.apply(base, address, into);
  }

  /** Whether the file gives any of the bytes of the page at {@code address}. */
  public boolean hasFileBytes(long address) {
    for (Segment load : loads) {
      if (Math.max(address, load.address())
          < Math.min(address + PAGE_SIZE, load.address() + load.fileSize())) {
        return true;
      }
    }
    return false;
  }

  /** What a PIE's load address must be a multiple of. */
  public long alignment() {
    long alignment = PAGE_SIZE;
    for (Segment load : loads) {
      alignment = Math.max(alignment, load.alignment());
    }
    return alignment;
  }

  public int relocationCount() {
    return relocations.count();
  }

  public boolean isPie() {
    return headers.isPie();
  }

  public long entry() {
    return headers.entry();
  }

  public List<Region> regions() {
    return regions;
  }

  public @Nullable Segment tls() {
    return tls;
  }

  public ControlFlowFeatures features() {
    return features;
  }
}
