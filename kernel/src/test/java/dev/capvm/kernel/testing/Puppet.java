package dev.capvm.kernel.testing;

import static org.assertj.core.api.Assertions.assertThat;

import dev.capvm.kernel.Kernel;
import dev.capvm.kernel.process.GuestProcess;
import dev.capvm.kernel.process.GuestThread;
import dev.capvm.kernel.ring.Ring.Submission;
import dev.capvm.machine.Permissions;
import dev.capvm.schema.abi.CapException;
import dev.capvm.schema.abi.RingConstants;
import dev.capvm.schema.abi.RingError;
import dev.capvm.schema.wire.Messages;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Consumer;
import java.util.stream.IntStream;
import org.capnproto.FromPointerBuilder;
import org.capnproto.MessageBuilder;
import org.capnproto.MessageReader;

/**
 * Drives a real ring-3 process from a test. The process only polls {@code cap_enter}; the test
 * writes its ring and buffers, by the offsets that docs/abi.md gives.
 */
public final class Puppet {
  /** Loops over {@code cap_enter(32, 1000)}. */
  public static final byte[] PROGRAM =
      TinyElf.of("b8 a1 0c 00 00  bf 20 00 00 00  be e8 03 00 00  0f 05  eb ed").array();

  public static final long MESSAGE = TinyElf.DATA;
  public static final int RESULT_BYTES = 2048;

  private static final long RING = RingConstants.RING_ADDRESS;
  private static final long RESULTS = TinyElf.DATA + (64 << 10);
  private static final int RESULT_BUFFERS = 900;

  /** A capability to send. */
  public record Transfer(long id, boolean move) {}

  /**
   * What came of a submission.
   *
   * @param outcome "OK", or the name of the transport error or the exception's type
   * @param callId of a RECV, as are {@code badge} and {@code kind}
   */
  public record Reply(
      String outcome, MessageReader message, List<Long> caps, long callId, long badge, int kind) {}

  private final Kernel kernel;
  private final GuestProcess process;
  private final Map<Long, Reply> replies = new HashMap<>();
  private final Set<Long> receives = new HashSet<>();
  private long lastTag;

  public Puppet(Kernel kernel, int pid) {
    this.kernel = kernel;
    this.process = kernel.processes().find(pid);
  }

  public GuestProcess process() {
    return process;
  }

  public static <B> byte[] params(FromPointerBuilder<B> factory, Consumer<B> fill) {
    MessageBuilder message = new MessageBuilder();
    fill.accept(message.initRoot(factory));
    return Messages.toBytes(message);
  }

  /** A submission entry with a fresh tag and, for CALL and RECV, a result buffer of its own. */
  public ByteBuffer entry(int opcode, long cap) {
    ByteBuffer entry = littleEndian(new byte[64]);
    entry.put(0, (byte) opcode).putLong(8, ++lastTag).putLong(16, cap);
    if (opcode == Submission.CALL || opcode == Submission.RECV) {
      entry.putInt(36, RESULT_BYTES).putLong(40, resultBuffer(lastTag));
    }
    if (opcode == Submission.RECV) {
      receives.add(lastTag);
    }
    return entry;
  }

  /** A CALL or RETURN whose message is in place. */
  public ByteBuffer entry(
      int opcode, long cap, long subject, int method, byte[] message, List<Transfer> transfers) {
    ByteBuffer sent = littleEndian(new byte[message.length + 16 * transfers.size()]).put(message);
    transfers.forEach(transfer -> sent.putLong(transfer.id).putLong(transfer.move ? 1 : 0));
    write(MESSAGE, sent.array());
    return entry(opcode, cap)
        .putShort(2, (short) method)
        .putShort(4, (short) transfers.size())
        .putLong(24, MESSAGE)
        .putInt(32, message.length)
        .putLong(48, subject);
  }

  /** Makes a CALL that is in place promise the first pointer of its results, under an id. */
  public ByteBuffer promising(ByteBuffer call, int id) {
    long record = MESSAGE + call.getInt(32) + 16L * call.getShort(4);
    write(record, littleEndian(new byte[16]).putInt(id).putShort((short) 1).array());
    return call.putShort(6, (short) 1);
  }

  /** A CANCEL of the submission with this tag. */
  public ByteBuffer cancel(long tag) {
    return entry(Submission.CANCEL, 0).putLong(48, tag);
  }

  /** The tag of the newest entry. */
  public long lastTag() {
    return lastTag;
  }

  /** Lets the machine run until the kernel has taken this entry, and returns its tag. */
  public long submit(ByteBuffer entry) {
    assertThat(offer(entry)).as("the kernel takes the submission").isTrue();
    return entry.getLong(8);
  }

  /** The same for a process that may be stuck. Says whether the entry was taken. */
  public boolean offer(ByteBuffer entry) {
    int head = word(RING + 16);
    write(RING + 64 + 64L * (head & 15), entry.array());
    setWord(RING + 20, head + 1);
    GuestThread thread = process.thread(1);
    for (int steps = 0; steps < 1000; steps++) {
      kernel.step();
      if (!thread.isAlive() || word(RING + 16) != head) {
        return true;
      }
    }
    return false;
  }

  /** The reply to a submission, or null if it has not completed. */
  public Reply reply(long tag) {
    collect();
    // Completions that found the queue full are posted when the process next enters the kernel.
    for (int steps = 0; !process.thread(1).ring().completions().isEmpty(); steps++) {
      assertThat(steps).isLessThan(1000);
      kernel.step();
      collect();
    }
    return replies.get(tag);
  }

  private void collect() {
    for (int head = word(RING + 24); head != word(RING + 28); setWord(RING + 24, ++head)) {
      ByteBuffer completion = read(RING + 1088 + 32L * (head & 31), 32);
      assertThat(replies.put(completion.getLong(0), decode(completion)))
          .as("a second completion")
          .isNull();
    }
  }

  /** Throws the completions away unread. */
  public void skipReplies() {
    setWord(RING + 24, word(RING + 28));
  }

  public Reply perform(ByteBuffer entry) {
    return reply(submit(entry));
  }

  private Reply decode(ByteBuffer completion) {
    int result = completion.getInt(8);
    if (result < 0) {
      return new Reply(RingError.of(-result).name(), null, List.of(), 0, 0, 0);
    }
    long tag = completion.getLong(0);
    boolean isException = completion.getShort(12) == 1;
    ByteBuffer buffer = read(resultBuffer(tag), RESULT_BYTES);
    int start = receives.contains(tag) && !isException ? 32 : 0;
    MessageReader message = result == 0 ? null : Messages.read(buffer.array(), start, result);
    List<Long> caps =
        IntStream.range(0, completion.getShort(14))
            .mapToObj(i -> buffer.getLong(start + result + 16 * i))
            .toList();
    String outcome = isException ? message.getRoot(CapException.factory).getType().name() : "OK";
    return new Reply(
        outcome, message, caps, buffer.getLong(0), buffer.getLong(8), buffer.getShort(26));
  }

  private static long resultBuffer(long tag) {
    return RESULTS + tag % RESULT_BUFFERS * RESULT_BYTES;
  }

  private int word(long address) {
    return read(address, 4).getInt();
  }

  private void setWord(long address, int value) {
    write(address, littleEndian(new byte[4]).putInt(value).array());
  }

  private ByteBuffer read(long address, int length) {
    return littleEndian(process.space().pager().peek(address, length));
  }

  /** Does nothing if the process has unmapped or protected the range. */
  public void write(long address, byte[] bytes) {
    if (process.space().pager().allows(address, bytes.length, Permissions.WRITE)) {
      process.space().pager().write(address, bytes);
    }
  }

  private static ByteBuffer littleEndian(byte[] bytes) {
    return ByteBuffer.wrap(bytes).order(ByteOrder.LITTLE_ENDIAN);
  }
}
