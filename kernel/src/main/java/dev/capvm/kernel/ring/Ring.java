package dev.capvm.kernel.ring;

import dev.capvm.kernel.quota.Account;
import dev.capvm.kernel.quota.Resource;
import dev.capvm.kernel.state.CompactQueue;
import dev.capvm.machine.Ram;
import dev.capvm.schema.abi.RingConstants;
import dev.capvm.schema.abi.RingError;
import java.util.List;
import java.util.Objects;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The kernel's side of a ring: the page through which one thread makes all its calls.
 *
 * <p>The page holds two circular queues, as in Linux's io_uring. The guest adds {@link Submission}s
 * to one, and the kernel adds {@link Completion}s to the other. One syscall can thus start many
 * calls, and a thread can have many in flight.
 *
 * <p>The guest can write anything to the page at any time. So the kernel keeps its own copies of
 * the two indexes that it advances, checks the two that the guest advances, and copies an entry
 * before it looks at it.
 */
public final class Ring {
  public static final int SUBMISSIONS = 16;
  public static final int COMPLETIONS = 32;

  /** The bits of {@link #mask}. A masked interrupt waits, and a masked fault ends the process. */
  public static final int MASK_INTERRUPTS = 1;

  public static final int MASK_FAULTS = 2;

  /** A second bit that makes interrupts wait, which a ring client sets while it uses the ring. */
  public static final int MASK_BUSY = 0x100;

  private static final int MAGIC = 0x474e4952; // "RING"
  private static final int SUBMISSION_HEAD = 16;
  private static final int SUBMISSION_TAIL = 20;
  private static final int COMPLETION_HEAD = 24;
  private static final int COMPLETION_TAIL = 28;
  private static final int HANDLED_OWNER = 32;
  private static final int HANDLED_CALL = 40;
  private static final int MASK = 48;
  private static final int SUBMISSION_QUEUE = 64;
  private static final int COMPLETION_QUEUE = SUBMISSION_QUEUE + SUBMISSIONS * Submission.BYTES;

  private final Ram ram;
  private final long page;
  private final Account account;

  /**
   * Completions that found the queue full. Each counts as an outstanding call. The charge cannot be
   * refused, but it need not be: a call that was outstanding has just given its own back, and no
   * submission is taken while any completion waits here. So at most one is new, and the thread's
   * own price covers that.
   */
  private final CompactQueue<Completion> overflow = new CompactQueue<>();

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

  /**
   * What the thread keeps from its fault handler. It lies here so that changing it takes no call.
   */
  public int mask() {
    return ram.getInt(page + MASK);
  }

  public void setMask(int mask) {
    ram.putInt(page + MASK, mask);
  }

  /** Whether the guest's indexes are impossible. */
  public boolean isCorrupt() {
    return areCorrupt(guestIndexes());
  }

  /** The submission tail and the completion head, which lie side by side. */
  private long guestIndexes() {
    return ram.getLong(page + SUBMISSION_TAIL);
  }

  private boolean areCorrupt(long indexes) {
    return Integer.compareUnsigned((int) indexes - submissionHead, SUBMISSIONS) > 0
        || Integer.compareUnsigned(completionTail - (int) (indexes >>> 32), COMPLETIONS) > 0;
  }

  /** What {@code cap_enter} returns: {@link #available}, or the error of a corrupt ring. */
  public int status() {
    long indexes = guestIndexes();
    return areCorrupt(indexes)
        ? Completion.codeOf(RingError.CORRUPT_RING)
        : completionTail - (int) (indexes >>> 32);
  }

  private int submitted() {
    return ram.getInt(page + SUBMISSION_TAIL) - submissionHead;
  }

  /** The completions that the guest has not consumed. It means nothing if the ring is corrupt. */
  public int available() {
    return completionTail - ram.getInt(page + COMPLETION_HEAD);
  }

  /**
   * Returns a copy of the next submission, or null if there is none. It also returns null while
   * completions wait for room, so that a guest that never collects them cannot pile up more.
   */
  public @Nullable Submission peek() {
    long indexes = guestIndexes();
    return (int) indexes == submissionHead || !overflow.isEmpty() || areCorrupt(indexes)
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
      write(Objects.requireNonNull(overflow.poll()));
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

  /** The owner capability of the call that the guest says it is handling, or zero if unsaid. */
  public long handledOwner() {
    return ram.getLong(page + HANDLED_OWNER);
  }

  /** The id of that call. Only observers depend on either, so a lie harms nobody. */
  public long handledCall() {
    return ram.getLong(page + HANDLED_CALL);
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
    return Stream.concat(posted, overflow.toList().stream()).toList();
  }

  /** For a debugger: the consumed submissions whose slots are not yet reused, oldest first. */
  public List<Submission> consumed() {
    long free = isCorrupt() ? 0 : SUBMISSIONS - submitted();
    int count = (int) Math.min(free, Integer.toUnsignedLong(submissionHead));
    return IntStream.range(-count, 0)
        .mapToObj(i -> Submission.read(ram, submissionAt(submissionHead + i)))
        .toList();
  }

  /**
   * A copy of one submission entry. Lengths and counts are unsigned.
   *
   * @param subject the interface id of a CALL or CHECK, the call id of a RETURN, or the user data
   *     that a CANCEL names
   * @param timeout in nanoseconds; for a CALL, zero means none
   */
  public record Submission(
      int opcode,
      int flags,
      int method,
      int transfers,
      long userData,
      long cap,
      long address,
      long length,
      long resultLength,
      long resultAddress,
      long subject,
      int promises,
      long timeout) {
    public static final int NOP = 0;
    public static final int CALL = 1;
    public static final int RECV = 2;
    public static final int RETURN = 3;
    public static final int RELEASE = 4;
    public static final int CANCEL = 5;
    public static final int CHECK = 6;
    public static final int TIMEOUT = 7;

    /** The flag of a RETURN that ends the call, and gives up what it moves, even if it fails. */
    public static final int FINAL = 2;

    /** The flag of a RECV that asks for a notice if the call that it takes is cancelled. */
    public static final int WATCH = 4;

    /** The flag of a CALL or TIMEOUT whose completion also interrupts its thread. */
    public static final int INTERRUPT = 8;

    static final int BYTES = 64;

    static Submission read(Ram ram, long at) {
      long[] words = new long[BYTES / Long.BYTES];
      ram.read(at, words, words.length);
      long head = words[0];
      long lengths = words[4];
      return new Submission(
          (int) head & 0xff,
          (int) (head >>> 8) & 0xff,
          (int) (head >>> 16) & 0xffff,
          (int) (head >>> 32) & 0xffff,
          words[1],
          words[2],
          words[3],
          lengths & 0xffff_ffffL,
          lengths >>> 32,
          words[5],
          words[6],
          (int) (head >>> 48),
          words[7]);
    }

    public boolean isException() {
      return (flags & Completion.EXCEPTION) != 0;
    }

    public boolean has(int flag) {
      return (flags & flag) != 0;
    }

    /** Whether the operation is known, and every field that it does not use is zero. */
    public boolean isWellFormed() {
      long message = transfers | address | length;
      long result = resultAddress | resultLength;
      long call = method | promises | timeout;
      long unused =
          switch (opcode) {
            case NOP -> flags | call | message | subject | result | cap;
            case CALL -> flags & ~INTERRUPT;
            case RECV -> (flags & ~WATCH) | call | message | subject;
            case RETURN ->
                (flags & ~(Completion.EXCEPTION | FINAL))
                    | call
                    | result
                    | (isException() ? transfers : 0);
            case RELEASE -> flags | call | message | subject | result;
            case CANCEL -> flags | call | message | result | cap;
            case CHECK -> flags | call | message | result;
            case TIMEOUT ->
                (flags & ~INTERRUPT) | method | promises | message | subject | result | cap;
            default -> 1;
          };
      return unused == 0 && Math.max(transfers, promises) <= RingConstants.MAX_TRANSFERS;
    }
  }

  /**
   * One completion entry.
   *
   * @param result the message's length, or a negated {@link RingError}
   */
  public record Completion(long userData, int result, int flags, int capabilities) {
    /** The flag that marks a message as a {@code CapException}. */
    public static final int EXCEPTION = 1;

    static final int BYTES = 32;

    /** A completion with no message. {@link RingError#NONE} is success. */
    public static Completion of(long userData, RingError error) {
      return new Completion(userData, codeOf(error), 0, 0);
    }

    /** The number that a guest sees for an error. */
    public static int codeOf(RingError error) {
      return -error.ordinal();
    }

    static Completion read(Ram ram, long at) {
      int tail = ram.getInt(at + 12);
      return new Completion(ram.getLong(at), ram.getInt(at + 8), tail & 0xffff, tail >>> 16);
    }

    void write(Ram ram, long at) {
      long tail = flags | (capabilities << 16);
      ram.putLongs(at, userData, Integer.toUnsignedLong(result) | tail << 32, 0, 0);
    }
  }
}
