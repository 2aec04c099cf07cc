package dev.capvm.kernel.cap;

import dev.capvm.kernel.quota.Account;
import dev.capvm.kernel.quota.Amounts;
import dev.capvm.kernel.quota.Resource;
import dev.capvm.kernel.refusal.Refusal;
import dev.capvm.schema.abi.Transferability;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.Deque;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/**
 * The capabilities that one process holds, and so all the authority that it has.
 *
 * <p>A guest names a capability by an id, much as a Unix process names a file by a descriptor. The
 * low 32 bits are a slot, and the high 32 bits are that slot's generation, which goes up whenever
 * the slot is emptied. A stale id therefore fails, and never reaches whatever took the slot next.
 * Ids need not be secret, because they mean nothing in another table. They are plain longs because
 * every call looks one up.
 *
 * <p>No slot has generation zero. Those ids are the guest's to choose, for promises: it must name a
 * capability that a call will return before the kernel has seen that call.
 */
public final class CapTable {
  private static final long LAST_GENERATION = 0xffff_ffffL;

  private static final class Slot {
    final int index;
    long generation = 1;
    @Nullable Capability capability;

    Slot(int index) {
      this.index = index;
    }

    long id() {
      return generation << 32 | index;
    }
  }

  /** A capability and its id. */
  public record Entry(long id, Capability capability) {
    public int slot() {
      return (int) id;
    }
  }

  private final Account account;
  private final long lastGeneration;
  private final ArrayList<Slot> slots = new ArrayList<>();
  private Deque<Slot> free = new ArrayDeque<>(0);
  private int size;
  private long retainedBytes;

  // These two spare a listing and a refused fork from visiting every slot.
  private final BitSet occupied = new BitSet(0);
  private int inherited;

  private final Map<Long, Capability> promised = new TreeMap<>();

  public CapTable(Account account) {
    this(account, LAST_GENERATION);
  }

  CapTable(Account account, long lastGeneration) {
    this.account = account;
    this.lastGeneration = lastGeneration;
  }

  /** The capability with this id, or null if the id is forged or stale. */
  public @Nullable Capability find(long id) {
    if (isPromiseId(id)) {
      return promised.get(id);
    }
    int index = (int) id;
    if (index < 0 || index >= slots.size()) {
      return null;
    }
    Slot slot = slots.get(index);
    return slot.id() == id ? slot.capability : null;
  }

  /** Returns the capability that an argument names. Refuses if it is absent, revoked or moving. */
  public Capability require(long id) {
    Capability capability = find(id);
    if (capability == null) {
      throw Refusal.invalid("no capability has id 0x" + Long.toHexString(id));
    }
    if (capability.isRevoked()) {
      throw Refusal.disconnected("the capability is revoked");
    }
    if (capability.isMoving()) {
      throw Refusal.failed("the capability is being moved");
    }
    return capability;
  }

  /** Refuses unless {@code count} more capabilities fit. */
  public void requireRoom(int count) {
    account.require(Resource.SLOTS, count);
    account.require(Resource.TABLE_ROWS, count - free.size());
    account.require(Resource.KERNEL_BYTES, (long) count * Amounts.HISTORY_BYTES);
  }

  /** Takes over a capability, for which there must be room, and returns its id. */
  public long insert(Capability capability) {
    Slot slot = free.isEmpty() ? grow() : free.pop();
    fill(slot, capability);
    count(capability, 1);
    return slot.id();
  }

  private void fill(Slot slot, Capability capability) {
    slot.capability = capability;
    occupied.set(slot.index);
    recount(capability);
  }

  /** Notes a capability that has come into the table, or has been moved, revoked or dropped. */
  void recount(Capability capability) {
    boolean counts = isInherited(capability);
    inherited += (counts ? 1 : 0) - (capability.isCounted ? 1 : 0);
    capability.isCounted = counts;
    capability.table = this;
  }

  /** Counts and charges for a capability that arrives, with 1, or one that leaves, with -1. */
  private void count(Capability capability, int change) {
    size += change;
    retainedBytes += change * capability.retainedBytes();
    account.charge(Resource.SLOTS, change);
    account.charge(Resource.KERNEL_BYTES, change * capability.retainedBytes());
  }

  /** Whether an id is of the kind that a guest chooses. */
  public static boolean isPromiseId(long id) {
    return id != 0 && id >>> 32 == 0;
  }

  public boolean hasPromises() {
    return !promised.isEmpty();
  }

  /** Puts a capability under a promise's id, in place of any that is there. There must be room. */
  public void promise(long id, Capability capability) {
    Capability replaced = promised.put(id, capability);
    recount(capability);
    count(capability, 1);
    if (replaced != null) {
      count(replaced, -1);
      replaced.drop();
    }
  }

  private Slot grow() {
    Slot slot = new Slot(slots.size());
    slots.add(slot);
    account.charge(Resource.TABLE_ROWS, 1);
    return slot;
  }

  /** Drops the capability with this id, if there is one. */
  public void release(long id) {
    Capability capability = find(id);
    if (capability != null) {
      if (isPromiseId(id)) {
        promised.remove(id);
      } else {
        vacate(slots.get((int) id));
      }
      count(capability, -1);
      capability.drop();
    }
  }

  /** A slot whose generations have run out is retired instead of wrapping. */
  private void vacate(Slot slot) {
    slot.capability = null;
    occupied.clear(slot.index);
    if (slot.generation < lastGeneration) {
      slot.generation++;
      free.push(slot);
    }
  }

  /** Up to {@code limit} entries from {@code firstSlot} on, in slot order. */
  public List<Entry> entries(int firstSlot, int limit) {
    List<Entry> entries = new ArrayList<>();
    for (int i = occupied.nextSetBit(firstSlot);
        i >= 0 && entries.size() < limit;
        i = occupied.nextSetBit(i + 1)) {
      Slot slot = slots.get(i);
      entries.add(new Entry(slot.id(), Objects.requireNonNull(slot.capability)));
    }
    return entries;
  }

  /** How many capabilities it holds. */
  public int size() {
    return size;
  }

  /** All the entries: those in slots, then those that were promised. */
  public List<Entry> entries() {
    List<Entry> entries = entries(0, Integer.MAX_VALUE);
    promised.forEach((id, capability) -> entries.add(new Entry(id, capability)));
    return entries;
  }

  /** Refuses unless both a {@link #fork} and one more capability in this table fit. */
  public void requireRoomToFork() {
    account.require(Resource.SLOTS, inherited + 1L);
    account.require(Resource.TABLE_ROWS, slots.size() + 1L);
    account.require(Resource.KERNEL_BYTES, retainedBytes);
  }

  /** The table of a forked child. What it inherits keeps its id, and all other ids are stale. */
  public CapTable fork(Origin step) {
    CapTable child = new CapTable(account, lastGeneration);
    for (Slot slot : slots) {
      Slot copy = child.grow();
      copy.generation = slot.generation;
      if (slot.capability != null && isInherited(slot.capability)) {
        Capability inheritance = slot.capability.copy(step);
        child.fill(copy, inheritance);
        child.count(inheritance, 1);
      } else {
        child.vacate(copy);
      }
    }
    promised.forEach(
        (id, capability) -> {
          if (isInherited(capability)) {
            child.promise(id, capability.copy(step));
          }
        });
    return child;
  }

  private static boolean isInherited(Capability capability) {
    KernelObject object = capability.object();
    return !capability.isRevoked()
        && !capability.isMoving()
        && capability.isDelegable()
        && (object.transferability() == Transferability.COPY || object.isBoundToHolder());
  }

  /** Drops everything. The table must not be filled again. */
  public void destroy() {
    for (Entry entry : entries()) {
      release(entry.id);
    }
    account.refund(Resource.TABLE_ROWS, slots.size());
    slots.clear();
    slots.trimToSize();
    free = new ArrayDeque<>(0);
  }
}
