package dev.capvm.debugger.gdb;

import dev.capvm.debugger.engine.Edit;
import dev.capvm.debugger.engine.ThreadId;
import dev.capvm.kernel.process.GuestThread;
import dev.capvm.machine.Register;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** A thread's registers as GDB lays them out. {@code target.xml} names them in the same order. */
final class RegisterFile {
  /**
   * One register.
   *
   * @param word where its value is, if it is an integer register
   * @param offset otherwise, where it is in the FXSAVE image, and then how many of its bytes are
   * @param constant otherwise, its value
   */
  private record Slot(int size, @Nullable Register word, int offset, int stored, long constant) {}

  private static final int STATUS = 2;
  private static final int TAGS = 4;
  private static final int X87 = 32;
  private static final int XMM = 160;
  private static final int TAG_EMPTY = 3;
  private static final List<Slot> SLOTS = layout();

  private RegisterFile() {}

  private static List<Slot> layout() {
    List<Slot> slots = new ArrayList<>();
    for (String name :
        "RAX RBX RCX RDX RSI RDI RBP RSP R8 R9 R10 R11 R12 R13 R14 R15 RIP".split(" ", -1)) {
      slots.add(word(8, Register.valueOf(name)));
    }
    slots.add(word(4, Register.RFLAGS));
    for (int selector : new int[] {0x33, 0x2b, 0, 0, 0, 0}) { // cs, ss, ds, es, fs, gs
      slots.add(new Slot(4, null, 0, 0, selector));
    }
    IntStream.range(0, 8).forEach(i -> slots.add(saved(10, X87 + 16 * i, 10)));
    slots.addAll(List.of(saved(4, 0, 2), saved(4, STATUS, 2), saved(4, TAGS, 1)));
    // fiseg, fioff, foseg and fooff are the halves of two 64-bit addresses. Then comes fop.
    IntStream.of(12, 8, 20, 16).forEach(offset -> slots.add(saved(4, offset, 4)));
    slots.add(saved(4, 6, 2));
    IntStream.range(0, 16).forEach(i -> slots.add(saved(16, XMM + 16 * i, 16)));
    slots.add(saved(4, 24, 4)); // mxcsr
    slots.add(new Slot(8, null, 0, 0, -1)); // orig_rax, without which GDB relocates no PIE
    slots.addAll(List.of(word(8, Register.FS_BASE), word(8, Register.GS_BASE)));
    return List.copyOf(slots);
  }

  private static Slot word(int size, Register register) {
    return new Slot(size, register, 0, 0, 0);
  }

  private static Slot saved(int size, int offset, int stored) {
    return new Slot(size, null, offset, stored, 0);
  }

  static int count() {
    return SLOTS.size();
  }

  static int size(int number) {
    if (number >= SLOTS.size()) {
      throw new IllegalArgumentException("no register " + number);
    }
    return SLOTS.get(number).size;
  }

  /** A thread that does not exist at present has zeros. */
  static byte[] read(@Nullable GuestThread thread, int number) {
    int size = size(number);
    if (thread == null) {
      return new byte[size];
    }
    Slot slot = SLOTS.get(number);
    if (slot.stored == 0) {
      return little(slot.word == null ? slot.constant : thread.context().get(slot.word), size);
    }
    byte[] image = thread.context().fxsave();
    return slot.offset == TAGS
        ? little(fullTags(image), size)
        : Arrays.copyOf(Arrays.copyOfRange(image, slot.offset, slot.offset + slot.stored), size);
  }

  /** The edit that gives a register a value; none if the register cannot change. */
  static Optional<Edit> write(GuestThread thread, int number, byte[] value) {
    if (value.length != size(number)) {
      throw new IllegalArgumentException("the wrong size for register " + number);
    }
    Slot slot = SLOTS.get(number);
    long word = wrap(Arrays.copyOf(value, Long.BYTES)).getLong();
    if (slot.word != null) {
      return Optional.of(new Edit.Word(ThreadId.of(thread), slot.word, word));
    } else if (slot.stored == 0) {
      return Optional.empty();
    }
    byte[] image = thread.context().fxsave();
    System.arraycopy(
        slot.offset == TAGS ? abridgedTags(word) : value, 0, image, slot.offset, slot.stored);
    return Optional.of(new Edit.Fpu(ThreadId.of(thread), image));
  }

  /** FXSAVE keeps one bit for each x87 register, and GDB wants two that classify its value. */
  private static int fullTags(byte[] image) {
    ByteBuffer saved = wrap(image);
    int top = saved.getShort(STATUS) >> 11 & 7;
    int tags = 0;
    for (int physical = 0; physical < 8; physical++) {
      int at = X87 + 16 * ((physical - top) & 7);
      long fraction = saved.getLong(at);
      int exponent = saved.getShort(at + 8) & 0x7fff;
      boolean isNormal = exponent != 0 && exponent != 0x7fff && fraction < 0;
      int kind = isNormal ? 0 : exponent == 0 && fraction == 0 ? 1 : 2;
      tags |= ((image[TAGS] >> physical & 1) == 0 ? TAG_EMPTY : kind) << (2 * physical);
    }
    return tags;
  }

  private static byte[] abridgedTags(long tags) {
    int valid = 0;
    for (int physical = 0; physical < 8; physical++) {
      valid |= (tags >> (2 * physical) & TAG_EMPTY) == TAG_EMPTY ? 0 : 1 << physical;
    }
    return new byte[] {(byte) valid};
  }

  private static byte[] little(long value, int size) {
    return Arrays.copyOf(wrap(new byte[Long.BYTES]).putLong(value).array(), size);
  }

  private static ByteBuffer wrap(byte[] bytes) {
    return ByteBuffer.wrap(bytes).order(ByteOrder.LITTLE_ENDIAN);
  }
}
