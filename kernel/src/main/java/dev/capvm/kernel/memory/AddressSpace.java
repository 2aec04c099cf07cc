package dev.capvm.kernel.memory;

import dev.capvm.kernel.quota.Account;
import dev.capvm.kernel.quota.Resource;
import dev.capvm.kernel.refusal.Refusal;
import dev.capvm.machine.Machine;
import dev.capvm.machine.Permissions;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The ranges of addresses that one process has mapped, and what they cost it.
 *
 * <p>A mapping is only a promise: {@link Pager} supplies each page when it is first touched. But it
 * is charged in full when it is made, with the page tables that it could need. So a process that
 * asks for too much is refused at a call, where it can handle the error, and a page fault never
 * runs out of memory. A reserved area, which allows no access, is charged when it first does.
 */
public final class AddressSpace {
  private final Machine machine;
  private final FramePool frames;
  private final Account account;
  private final Executable executable;
  private final AreaMap areas = new AreaMap();
  private final Pager pager;

  /** The root page table, and the kernel's copy of a program that is not packaged. */
  private final long fixedPages;

  private long chargedPages;
  private int chargedAreas;
  private long codeVersion;

  /** Where to look for a free range. It moves on, so that a stale pointer keeps faulting. */
  private long cursor = Layout.MAPPINGS_START;

  /** An empty address space in which {@code executable} will run. */
  public AddressSpace(Machine machine, FramePool frames, Account account, Executable executable) {
    Program program = executable.program();
    this.fixedPages = 1 + account.pagesForCopy(program.bufferBytes());
    account.require(Resource.PAGES, fixedPages);
    account.require(Resource.BUFFER_BYTES, program.bufferBytes());
    account.charge(Resource.PAGES, fixedPages);
    account.charge(Resource.BUFFER_BYTES, program.bufferBytes());
    this.machine = machine;
    this.frames = frames;
    this.account = account;
    this.executable = executable;
    this.pager = new Pager(areas, machine.newPageTable(frames), frames);
  }

  /** The start of a free range of this size. */
  public long findFree(long size) {
    long start = areas.findFree(cursor, size);
    if (start == 0) {
      start = areas.findFree(Layout.MAPPINGS_START, size);
    }
    if (start == 0) {
      throw Refusal.overloaded("no free range of addresses is that large");
    }
    cursor = start;
    return start;
  }

  public boolean isFree(long start, long end) {
    return areas.isFree(start, end);
  }

  /** Maps areas that follow one another without a gap: all of them, or none. */
  public void map(List<Area> run) {
    long start = run.get(0).start();
    long end = run.get(run.size() - 1).end();
    if (!areas.isFree(start, end)) {
      throw Refusal.failed("the range is already mapped");
    }
    run.forEach(area -> requireBackingPermits(area, area.permissions()));
    account.require(Resource.PAGES, run.get(0).isReserved() ? 0 : areas.cost(start, end));
    account.require(Resource.AREAS, run.size());
    run.forEach(this::add);
    if (start == cursor) {
      cursor = end;
    }
    settle();
  }

  public void map(Area area) {
    map(List.of(area));
  }

  private void add(Area area) {
    areas.add(area);
    noteChange(area);
    if (area.backing() instanceof View view) {
      view.mapped(area);
    }
  }

  /** Unmaps a range for the guest. */
  public void unmap(long start, long end) {
    for (Area area : areas.within(start, end)) {
      if (area.backing() instanceof Anonymous use && use != Anonymous.MEMORY) {
        throw Refusal.failed("the range holds pages that the kernel manages");
      }
    }
    Area first = areas.find(start);
    if (first != null && first.start() < start && end < first.end()) {
      account.require(Resource.AREAS, 1);
    }
    remove(start, end);
  }

  /** Unmaps a range for the kernel. */
  public void remove(long start, long end) {
    pager.drop(start, end);
    areas.remove(start, end).forEach(this::forget);
    settle();
  }

  private void noteChange(Area area) {
    if (area.backing().file() != null && area.allows(Permissions.EXECUTE)) {
      codeVersion++;
    }
  }

  /** A number that changes whenever code of a file comes or goes, so a debugger can look again. */
  public long codeVersion() {
    return codeVersion;
  }

  private void forget(Area area) {
    noteChange(area);
    if (area.backing() instanceof View view) {
      view.unmapped(area);
    }
  }

  /** Changes the permissions of a range that is mapped throughout. */
  public void protect(long start, long end, int permissions) {
    long mapped = 0;
    boolean hasReserved = false;
    for (Area area : areas.within(start, end)) {
      if (area.backing() instanceof Anonymous use && !use.guestMayProtect()) {
        throw Refusal.failed("the range holds pages that the kernel manages");
      }
      requireBackingPermits(area, permissions);
      mapped += area.size();
      hasReserved |= area.isReserved();
    }
    if (mapped != end - start) {
      throw Refusal.failed("the range is not mapped throughout");
    }
    account.require(Resource.AREAS, 2);
    if (hasReserved && permissions != Permissions.NONE) {
      account.require(Resource.PAGES, areas.costOfAccess(start, end));
    }
    for (Area area : areas.remove(start, end)) {
      Area changed = area.withPermissions(permissions);
      areas.add(changed);
      noteChange(changed);
    }
    pager.protect(start, end, permissions);
    settle();
  }

  private static void requireBackingPermits(Area area, int permissions) {
    if (area.backing() instanceof SharedView view) {
      view.requirePermitted(permissions);
    }
  }

  /** A copy-on-write copy. Of the rings it has only the one at {@code ring}, and that is blank. */
  public AddressSpace fork(long ring) {
    account.require(Resource.PAGES, chargedPages + fixedPages);
    account.require(Resource.AREAS, chargedAreas);
    AddressSpace child = new AddressSpace(machine, frames, account, executable);
    child.cursor = cursor;
    for (Area area : areas.all()) {
      if (area.backing() instanceof View view) {
        child.add(area.withBacking(view.forChild(child)));
      } else if (area.backing() != Anonymous.RING || area.start() == ring) {
        child.add(area);
      }
      if (!area.isShared() && area.backing() != Anonymous.RING) {
        pager.shareWith(child.pager, area.start(), area.end());
      }
    }
    child.settle();
    return child;
  }

  public void destroy() {
    pager.destroy();
    areas.all().forEach(this::forget);
    areas.clear();
    settle();
    account.refund(Resource.PAGES, fixedPages);
    account.refund(Resource.BUFFER_BYTES, program().bufferBytes());
  }

  /** Brings the account and the pager up to date after a change to the areas. */
  private void settle() {
    account.charge(Resource.PAGES, areas.pages() - chargedPages);
    account.charge(Resource.AREAS, (long) areas.count() - chargedAreas);
    chargedPages = areas.pages();
    chargedAreas = areas.count();
    pager.areasChanged();
  }

  public @Nullable Area areaAt(long address) {
    return areas.find(address);
  }

  /** The area that holds an address, or else the next one above it. */
  public @Nullable Area areaFrom(long address) {
    return areas.from(address);
  }

  /** The executable area that holds an address, or else the next one above it. */
  public @Nullable Area executableFrom(long address) {
    return areas.executableFrom(address);
  }

  /** The parts of areas that lie in a range. */
  public List<Area> areas(long start, long end) {
    return areas.within(start, end);
  }

  public List<Area> areas() {
    return List.copyOf(areas.all());
  }

  public Executable executable() {
    return executable;
  }

  /** The program that the kernel loaded, which for a file with a loader is that loader. */
  public Program program() {
    return executable.program();
  }

  public Pager pager() {
    return pager;
  }
}
