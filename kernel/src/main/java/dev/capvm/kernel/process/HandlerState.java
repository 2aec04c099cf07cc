package dev.capvm.kernel.process;

import java.util.ArrayDeque;
import java.util.Deque;
import org.jspecify.annotations.Nullable;

/**
 * What the kernel keeps of one thread for its process's fault handler. The saved registers are not
 * here but in the guest's own memory, so handlers can nest as deeply as its stack allows.
 */
public final class HandlerState {
  /** Past this many nested or abandoned handlers, the oldest is forgotten. */
  private static final int MAX_ENTRIES = 16;

  /**
   * Where the thread was when it entered the handler. The guest can rewrite its frame, so only this
   * can tell a true return from a jump that control-flow integrity must check.
   *
   * @param mustLand whether it had just taken an indirect branch, whose target was yet unchecked
   */
  public record Entry(long frame, long rip, boolean mustLand) {}

  private final Deque<Entry> entries = new ArrayDeque<>(0);
  private long stackStart;
  private long stackEnd;

  /** The bits of the interrupts that are not yet delivered. */
  long interrupts;

  /** Takes over all but the interrupts from the thread that forked. */
  void inherit(HandlerState original) {
    entries.addAll(original.entries);
    setStack(original.stackStart, original.stackEnd);
  }

  /** Sets the stack that the handler runs on. An empty one stands for the thread's own. */
  public void setStack(long start, long end) {
    stackStart = start;
    stackEnd = end;
  }

  public boolean hasStack() {
    return stackStart < stackEnd;
  }

  public boolean isOnStack(long stackPointer) {
    return hasStack() && stackPointer >= stackStart && stackPointer <= stackEnd;
  }

  public long stackEnd() {
    return stackEnd;
  }

  public long takeInterrupts() {
    long bits = interrupts;
    interrupts = 0;
    return bits;
  }

  public void entered(Entry entry) {
    if (entries.size() == MAX_ENTRIES) {
      entries.removeLast();
    }
    entries.push(entry);
  }

  /** Takes the entry of a frame, and forgets the later ones, whose handlers never returned. */
  public @Nullable Entry leave(long frame) {
    if (entries.stream().noneMatch(entry -> entry.frame == frame)) {
      return null;
    }
    Entry entry = entries.pop();
    while (entry.frame != frame) {
      entry = entries.pop();
    }
    return entry;
  }
}
