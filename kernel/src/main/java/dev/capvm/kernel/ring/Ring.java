package dev.capvm.kernel.ring;

import dev.capvm.kernel.quota.Account;
import dev.capvm.kernel.quota.Resource;
import dev.capvm.machine.Ram;
import dev.capvm.schema.abi.RingConstants;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** The kernel's side of one thread's ring page. */
public final class Ring {
  public static final int SUBMISSIONS = 16;
  public static final int COMPLETIONS = 32;

  private static final int MAGIC = 0x474e4952; // "RING"
  private static final int SUBMISSION_HEAD = 16;
  private static final int SUBMISSION_TAIL = 20;
  private static final int COMPLETION_HEAD = 24;
  private static final int COMPLETION_TAIL = 28;
  private static final int SUBMISSION_QUEUE = 64;
  private static final int COMPLETION_QUEUE = SUBMISSION_QUEUE + SUBMISSIONS * Submission.BYTES;

  private final Ram ram;
  private final long page;
  private final Account account;

  /** Completions that found the queue full. Each still counts as an outstanding call. */
  private final Deque<Completion> overflow = new ArrayDeque<>(0);

  private int submissionHead;
  private int completionTail;

  /** Sets up a ring in the zeroed page at a physical address. */
  public Ring(Ram ram, long page, Account account) {
    this.ram = ram;
    this.page = page;
    this.account = account;
    ram.putInt(page, MAGIC);
    ram.putShort(page + 4, RingConstants.ABI_VERSION);
    ram.putInt(page + 8, SUBMISSIONS);
    ram.putInt(page + 12, COMPLETIONS);
  }

  /** Whether the guest's indexes are impossible. */
  public boolean isCorrupt() {
    return Integer.compareUnsigned(submitted(), SUBMISSIONS) > 0
        || Integer.compareUnsigned(available(), COMPLETIONS) > 0;
  }

  private int submitted() {
    return ram.getInt(page + SUBMISSION_TAIL) - submissionHead;
  }

  /** The completions that the guest has not consumed. It means nothing if the ring is corrupt. */
  public int available() {
    return completionTail - ram.getInt(page + COMPLETION_HEAD);
  }

  /** A copy of the next submission, or null if there is none or completions are backed up. */
  public @Nullable Submission peek() {
    return submitted() == 0 || !overflow.isEmpty() || isCorrupt()
        ? null
        : Submission.read(ram, submissionAt(submissionHead));
  }

  /** Consumes the submission that {@link #peek} returned. */
  public void consume() {
    ram.putInt(page + SUBMISSION_HEAD, ++submissionHead);
  }

  public void post(Completion completion) {
    if (overflow.isEmpty() && hasRoom()) {
      write(completion);
    } else {
      overflow.add(completion);
      account.charge(Resource.CALLS, 1);
    }
  }

  /** Moves waiting completions into whatever room the guest has made. */
  public void flush() {
    while (!overflow.isEmpty() && hasRoom()) {
      write(overflow.remove());
      account.refund(Resource.CALLS, 1);
    }
  }

  private boolean hasRoom() {
    return Integer.compareUnsigned(available(), COMPLETIONS) < 0;
  }

  private void write(Completion completion) {
    completion.write(ram, completionAt(completionTail));
    ram.putInt(page + COMPLETION_TAIL, ++completionTail);
  }

  private long submissionAt(int index) {
    return page + SUBMISSION_QUEUE + (long) (index & (SUBMISSIONS - 1)) * Submission.BYTES;
  }

  private long completionAt(int index) {
    return page + COMPLETION_QUEUE + (long) (index & (COMPLETIONS - 1)) * Completion.BYTES;
  }

  public void destroy() {
    account.refund(Resource.CALLS, overflow.size());
    overflow.clear();
  }

  /** For a debugger: the submissions not yet consumed. */
  public List<Submission> submissions() {
    return IntStream.range(0, isCorrupt() ? 0 : submitted())
        .mapToObj(i -> Submission.read(ram, submissionAt(submissionHead + i)))
        .toList();
  }

  /** For a debugger: the completions not yet consumed, those that wait for room included. */
  public List<Completion> completions() {
    int count = isCorrupt() ? 0 : available();
    Stream<Completion> posted =
        IntStream.range(0, count)
            .mapToObj(i -> Completion.read(ram, completionAt(completionTail - count + i)));
    return Stream.concat(posted, overflow.stream()).toList();
  }

  /** For a debugger: the consumed submissions whose slots are not yet reused, oldest first. */
  public List<Submission> consumed() {
    long free = isCorrupt() ? 0 : SUBMISSIONS - submitted();
    int count = (int) Math.min(free, Integer.toUnsignedLong(submissionHead));
    return IntStream.range(-count, 0)
        .mapToObj(i -> Submission.read(ram, submissionAt(submissionHead + i)))
        .toList();
  }
}
