package dev.capvm.replay.adversary;

import dev.capvm.inspect.code.Symbols;
import dev.capvm.kernel.memory.Pager;
import dev.capvm.schema.abi.Opcode;
import java.io.ByteArrayOutputStream;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.ArrayList;
import java.util.List;

/** Writes steps into the adversary's memory, and reads its log. {@code adversary.c} runs them. */
final class Script {
  static final int BUFFERS = 16;
  static final int BUFFER_BYTES = 16 << 10;
  static final String MARK = "adversary steps\0";

  private static final int SCRIPT_BYTES = 128 << 10;
  private static final int STEP_BYTES = 80;
  private static final int LOG_OFFSET = 16;
  private static final int LOG_ENTRIES = 64;
  private static final int COMPLETION_BYTES = 32;
  private static final int TRANSFER_BYTES = 16;

  private static final short EXIT = 0;
  private static final short SUBMIT = 1;
  private static final short WAIT = 2;

  /** Where the program keeps its steps and its state. */
  record Addresses(long steps, long state) {
    static Addresses of(byte[] program) {
      Symbols symbols = new Symbols(program, 0);
      return new Addresses(
          symbols.named("script").orElseThrow().address() + MARK.length(),
          symbols.named("state").orElseThrow().address());
    }
  }

  /** A capability that goes with a message. */
  record Transfer(long id, boolean moves) {}

  /** One entry of the ring, as docs/abi.md describes it. What is not set stays zero. */
  static final class Submission {
    final Opcode opcode;
    long userData;
    long cap;
    long subject;
    int method;
    boolean isException;
    byte[] message = new byte[0];
    List<Transfer> transfers = List.of();
    int buffer;
    int resultBytes;

    Submission(Opcode opcode) {
      this.opcode = opcode;
    }

    private int stepBytes() {
      return STEP_BYTES + message.length + transfers.size() * TRANSFER_BYTES;
    }
  }

  /** {@code result} is the message's length, or a negated {@code RingError}. */
  record Completion(long userData, int result, boolean isException, int capabilities) {}

  private final Addresses addresses;
  private final Pager memory;
  private final ByteArrayOutputStream written = new ByteArrayOutputStream();
  private long steps;
  private long logRead;

  Script(Addresses addresses, Pager memory) {
    this.addresses = addresses;
    this.memory = memory;
  }

  /** Whether the guest has done every step, and will look for another when it runs. */
  boolean needsStep() {
    return read(addresses.state, Long.BYTES).getLong() == steps;
  }

  /** Leaves room for the steps that end a script. */
  boolean fits(Submission entry) {
    return written.size() + entry.stepBytes() + 2 * STEP_BYTES <= SCRIPT_BYTES;
  }

  /** Submits an entry, and waits for some completions, but no longer than {@code patience}. */
  void submit(Submission entry, int completions, long patience) {
    boolean hasMessage = entry.stepBytes() > STEP_BYTES;
    ByteBuffer step = step(SUBMIT, entry.stepBytes(), completions, patience);
    step.put((byte) entry.opcode.ordinal()).put((byte) (entry.isException ? 1 : 0));
    step.putShort((short) entry.method)
        .putShort((short) entry.transfers.size())
        .putShort((short) 0);
    step.putLong(entry.userData).putLong(entry.cap);
    step.putLong(hasMessage ? addresses.steps + written.size() + STEP_BYTES : 0);
    step.putInt(entry.message.length).putInt(entry.resultBytes);
    step.putLong(entry.resultBytes == 0 ? 0 : bufferAddress(entry.buffer));
    step.putLong(entry.subject).putLong(0).put(entry.message);
    entry.transfers.forEach(transfer -> step.putLong(transfer.id).putLong(transfer.moves ? 1 : 0));
    append(step);
  }

  void await(int completions, long patience) {
    append(step(WAIT, STEP_BYTES, completions, patience));
  }

  void exit() {
    append(step(EXIT, STEP_BYTES, 0, 0));
  }

  private static ByteBuffer step(short kind, int size, int completions, long patience) {
    return ByteBuffer.allocate(size)
        .order(ByteOrder.LITTLE_ENDIAN)
        .putShort(kind)
        .putShort((short) completions)
        .putInt(size)
        .putLong(patience);
  }

  private void append(ByteBuffer step) {
    byte[] bytes = new byte[step.capacity()];
    step.get(0, bytes);
    memory.write(addresses.steps + written.size(), bytes);
    written.writeBytes(bytes);
    steps++;
  }

  /** Those that the guest has logged since the last call. */
  List<Completion> newCompletions() {
    List<Completion> completions = new ArrayList<>();
    long logged = read(addresses.state + Long.BYTES, Long.BYTES).getLong();
    for (; logRead < logged; logRead++) {
      long address = addresses.state + LOG_OFFSET + logRead % LOG_ENTRIES * COMPLETION_BYTES;
      ByteBuffer entry = read(address, COMPLETION_BYTES);
      completions.add(
          new Completion(entry.getLong(), entry.getInt(), entry.getChar() != 0, entry.getChar()));
    }
    return completions;
  }

  ByteBuffer buffer(int index, int bytes) {
    return read(bufferAddress(index), bytes);
  }

  private long bufferAddress(int index) {
    return addresses.state
        + LOG_OFFSET
        + LOG_ENTRIES * COMPLETION_BYTES
        + (long) index * BUFFER_BYTES;
  }

  ByteBuffer read(long address, int bytes) {
    return ByteBuffer.wrap(memory.read(address, bytes)).order(ByteOrder.LITTLE_ENDIAN);
  }

  /** Every step so far. */
  byte[] bytes() {
    return written.toByteArray();
  }
}
