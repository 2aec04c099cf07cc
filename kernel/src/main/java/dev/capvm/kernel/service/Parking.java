package dev.capvm.kernel.service;

import dev.capvm.kernel.cap.Lease;
import dev.capvm.kernel.ipc.Invocation;
import dev.capvm.kernel.ipc.Service.MethodStatus;
import dev.capvm.kernel.memory.AddressSpace;
import dev.capvm.kernel.memory.Area;
import dev.capvm.kernel.memory.SharedView;
import dev.capvm.kernel.memory.View;
import dev.capvm.kernel.refusal.Refusal;
import dev.capvm.kernel.sched.Chain;
import dev.capvm.kernel.sched.Timers;
import dev.capvm.machine.Permissions;
import dev.capvm.schema.abi.ProcessControl;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.HashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** Threads that wait on words of memory, as with Linux's futexes. They wake in order of arrival. */
final class Parking {
  /**
   * A word: an address in an address space, or an offset in shared memory. A guest can choose
   * positions whose hashes collide, and a hash map stays quick only if it can order such keys.
   */
  private record Word(Object container, long position) implements Comparable<Word> {
    @Override
    public int compareTo(Word other) {
      return Long.compare(position, other.position);
    }
  }

  private final Timers timers;

  /** For each word, how to wake each of the parked calls. */
  private final Map<Word, Chain<Runnable>> parked = new HashMap<>();

  Parking(Timers timers) {
    this.timers = timers;
  }

  MethodStatus park(
      Invocation call,
      ProcessControl.ParkParams.Reader params,
      ProcessControl.ParkResults.Builder results) {
    AddressSpace space = call.process().space();
    Word word = wordAt(space, params.getAddress());
    byte[] value = space.pager().read(params.getAddress(), Integer.BYTES);
    if (ByteBuffer.wrap(value).order(ByteOrder.LITTLE_ENDIAN).getInt() != params.getExpected()) {
      results.setOutcome(ProcessControl.ParkOutcome.CHANGED);
      return MethodStatus.DONE;
    }
    call.requireDeferrable();
    Timers.Alarm alarm =
        timers.after(
            params.getTimeoutNanoseconds(),
            () -> finish(call, results, ProcessControl.ParkOutcome.TIMED_OUT));
    Chain<Runnable> queue = parked.computeIfAbsent(word, w -> new Chain<>());
    Chain.Link<Runnable> place =
        queue.add(() -> finish(call, results, ProcessControl.ParkOutcome.WOKEN));
    // Nobody could wake a thread whose word was taken away, so the wait ends with the mapping.
    Lease lease = leaseAt(space, params.getAddress());
    Lease.Dependent wait = () -> call.raise(Refusal.disconnected("the word's memory is revoked"));
    if (lease != null) {
      lease.add(wait);
    }
    return call.defer(
        "an unpark at 0x" + Long.toHexString(params.getAddress()),
        () -> {
          timers.cancel(alarm);
          if (lease != null) {
            lease.remove(wait);
          }
          place.remove();
          if (queue.isEmpty()) {
            parked.remove(word);
          }
        });
  }

  private static @Nullable Lease leaseAt(AddressSpace space, long address) {
    Area area = space.areaAt(address);
    return area != null && area.backing() instanceof View view ? view.lease() : null;
  }

  private static void finish(
      Invocation call, ProcessControl.ParkResults.Builder results, ProcessControl.ParkOutcome how) {
    results.setOutcome(how);
    call.finish();
  }

  /** Wakes up to an unsigned number of threads, and returns how many it woke. */
  int unpark(AddressSpace space, long address, int count) {
    Chain<Runnable> queue = parked.getOrDefault(wordAt(space, address), new Chain<>());
    int woken = 0;
    for (; woken != count && !queue.isEmpty(); woken++) {
      queue.first().run();
    }
    return woken;
  }

  private static Word wordAt(AddressSpace space, long address) {
    Area area = space.areaAt(address);
    if (area == null || !area.allows(Permissions.READ) || address % Integer.BYTES != 0) {
      throw Refusal.invalid("the address is not that of a readable, aligned word");
    }
    return area.backing() instanceof SharedView view
        ? new Word(view.memory(), area.offsetOf(address))
        : new Word(space, address);
  }
}
