package dev.capvm.kernel.memory;

import static dev.capvm.machine.Ram.PAGE_SHIFT;

import dev.capvm.machine.Permissions;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/** The areas of an address space: ordered, never overlapping, and merged wherever they can be. */
final class AreaMap {
  /** A page table maps 2 MiB, its parent 1 GiB, and that one's parent 512 GiB. */
  private static final int[] TABLE_SHIFTS = {21, 30, 39};

  private final NavigableMap<Long, Area> byStart = new TreeMap<>();
  private final RangeSet free = new RangeSet();

  /** The addresses that can have pages: those of all areas but the reserved ones. */
  private final RangeSet committed = new RangeSet();

  private final RangeSet executable = new RangeSet();
  private long pages;

  AreaMap() {
    free.add(0, Layout.USER_END);
  }

  @Nullable Area find(long address) {
    Area area = valueOf(byStart.floorEntry(address));
    return area != null && address < area.end() ? area : null;
  }

  private static @Nullable Area valueOf(Map.@Nullable Entry<Long, Area> entry) {
    return entry == null ? null : entry.getValue();
  }

  boolean isFree(long start, long end) {
    Area last = valueOf(byStart.lowerEntry(end));
    return last == null || last.end() <= start;
  }

  /** The first free range of this size from {@code from} on, or zero if there is none. */
  long findFree(long from, long size) {
    return Math.max(0, free.firstFit(from, size));
  }

  /** The area that holds an address, or else the next one above it. */
  @Nullable Area from(long address) {
    Area area = find(address);
    return area != null ? area : valueOf(byStart.ceilingEntry(address));
  }

  /** The executable area that holds an address, or else the next one above it. */
  @Nullable Area executableFrom(long address) {
    return find(executable.firstFit(address, 1));
  }

  /** The parts of areas that lie in a range. */
  List<Area> within(long start, long end) {
    Area first = find(start);
    List<Area> parts = new ArrayList<>();
    for (Area area : byStart.subMap(first == null ? start : first.start(), end).values()) {
      parts.add(area.clip(start, end));
    }
    return parts;
  }

  /** The frames that making a range accessible adds to {@link #pages}. */
  long costOfAccess(long start, long end) {
    List<Area> reserved = within(start, end);
    reserved.removeIf(area -> !area.isReserved());
    // The parts may share page tables, so each is priced with the earlier ones in place.
    long before = pages;
    reserved.forEach(this::commit);
    long cost = pages - before;
    reserved.forEach(this::decommit);
    return cost;
  }

  private void commit(Area area) {
    pages += cost(area.start(), area.end());
    committed.add(area.start(), area.end());
  }

  private void decommit(Area area) {
    committed.remove(area.start(), area.end());
    pages -= cost(area.start(), area.end());
  }

  /** The frames that a free range needs: its pages, and the tables that no neighbour pays for. */
  long cost(long start, long end) {
    RangeSet.Range before = committed.before(start);
    RangeSet.Range after = committed.from(end);
    long cost = (end - start) >> PAGE_SHIFT;
    for (int shift : TABLE_SHIFTS) {
      long first = start >> shift;
      long last = (end - 1) >> shift;
      if (before != null && (before.end() - 1) >> shift == first) {
        first++;
      }
      if (after != null && after.start() >> shift == last) {
        last--;
      }
      cost += Math.max(0, last - first + 1);
    }
    return cost;
  }

  /** Adds an area in a free range. */
  void add(Area area) {
    free.remove(area.start(), area.end());
    if (area.allows(Permissions.EXECUTE)) {
      executable.add(area.start(), area.end());
    }
    if (!area.isReserved()) {
      commit(area);
    }
    Area before = valueOf(byStart.lowerEntry(area.start()));
    Area joined = before == null ? null : before.joinedWith(area);
    Area whole = joined == null ? area : joined;
    Area after = byStart.get(area.end());
    joined = after == null ? null : whole.joinedWith(after);
    if (joined != null) {
      byStart.remove(area.end());
      whole = joined;
    }
    byStart.put(whole.start(), whole);
  }

  /** Takes a range out, splitting the areas at its ends, and returns what was there. */
  List<Area> remove(long start, long end) {
    splitAt(start);
    splitAt(end);
    List<Area> removed = within(start, end);
    for (Area area : removed) {
      byStart.remove(area.start());
      free.add(area.start(), area.end());
      if (area.allows(Permissions.EXECUTE)) {
        executable.remove(area.start(), area.end());
      }
      if (!area.isReserved()) {
        decommit(area);
      }
    }
    return removed;
  }

  private void splitAt(long address) {
    Area area = find(address);
    if (area != null && area.start() != address) {
      byStart.put(area.start(), area.clip(area.start(), address));
      byStart.put(address, area.clip(address, area.end()));
    }
  }

  Collection<Area> all() {
    return byStart.values();
  }

  /** Forgets every area. The map must not be used again. */
  void clear() {
    byStart.clear();
    pages = 0;
  }

  /** The frames needed if every page were touched, the root table aside. */
  long pages() {
    return pages;
  }

  int count() {
    return byStart.size();
  }
}
