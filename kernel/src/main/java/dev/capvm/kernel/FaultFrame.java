package dev.capvm.kernel;

import dev.capvm.kernel.event.Fault;
import dev.capvm.kernel.memory.Layout;
import dev.capvm.machine.CpuContext;
import dev.capvm.machine.Register;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The bytes in which a fault handler gets a thread's state. docs/faults.md gives the layout. */
final class FaultFrame {
  private static final int INTERRUPTS = 0;
  private static final int ADDRESS = 8;
  private static final int TYPE = 16;
  private static final int VECTOR = 18;
  private static final int ACCESS = 19;
  private static final int IS_MAPPED = 20;
  private static final int MASK = 24;
  private static final int REGISTERS = 32;
  private static final int FPU = 192;
  static final int BYTES = FPU + CpuContext.FXSAVE_BYTES;

  /** The ABI fixes the order, which is that in which {@link Register} declares them. */
  private static final List<Register> SAVED = List.of(Register.values());

  private static final byte PAGE_FAULT_VECTOR = 14;

  private final ByteBuffer bytes;

  FaultFrame(byte[] bytes) {
    this.bytes = ByteBuffer.wrap(bytes).order(ByteOrder.LITTLE_ENDIAN);
  }

  /** The frame of a thread that has met {@code fault}, or has been interrupted if that is null. */
  static FaultFrame of(
      CpuContext context, int mask, long interrupts, @Nullable Fault fault, boolean isMapped) {
    FaultFrame frame = new FaultFrame(new byte[BYTES]);
    frame.bytes.putLong(INTERRUPTS, interrupts).putInt(MASK, mask).put(FPU, context.fxsave());
    for (int i = 0; i < SAVED.size(); i++) {
      frame.bytes.putLong(REGISTERS + i * Long.BYTES, context.get(SAVED.get(i)));
    }
    if (fault != null) {
      frame.describe(fault, isMapped);
    }
    return frame;
  }

  private void describe(Fault fault, boolean isMapped) {
    bytes.putShort(TYPE, (short) fault.type().ordinal());
    if (fault instanceof Fault.Memory memory) {
      bytes.putLong(ADDRESS, memory.address()).put(VECTOR, PAGE_FAULT_VECTOR);
      bytes.put(ACCESS, (byte) memory.access().permission());
      bytes.put(IS_MAPPED, (byte) (isMapped ? 1 : 0));
    } else if (fault instanceof Fault.Instruction instruction) {
      bytes.put(VECTOR, (byte) vectorOf(instruction));
    }
  }

  /** The number that x86 gives the exception. */
  private static int vectorOf(Fault.Instruction fault) {
    return switch (fault.kind()) {
      case DIVIDE_ERROR -> 0;
      case DEBUG -> 1;
      case BREAKPOINT -> 3;
      case INVALID_OPCODE -> 6;
      case GENERAL_PROTECTION -> 13;
      case FLOATING_POINT -> 16;
      case SIMD_FLOATING_POINT -> 19;
      case SHADOW_STACK, BRANCH_TARGET -> 21;
    };
  }

  /** Whether its segment bases are ones that {@code setSegmentBases} would accept. */
  boolean hasValidBases() {
    return Long.compareUnsigned(get(Register.FS_BASE), Layout.USER_END) < 0
        && Long.compareUnsigned(get(Register.GS_BASE), Layout.USER_END) < 0;
  }

  long get(Register register) {
    return bytes.getLong(REGISTERS + SAVED.indexOf(register) * Long.BYTES);
  }

  int mask() {
    return bytes.getInt(MASK);
  }

  /** Any contents are safe, as a context ignores the bits that ring 3 could not have set. */
  void restore(CpuContext context) {
    for (int i = 0; i < SAVED.size(); i++) {
      context.set(SAVED.get(i), bytes.getLong(REGISTERS + i * Long.BYTES));
    }
    byte[] fpu = new byte[CpuContext.FXSAVE_BYTES];
    bytes.get(FPU, fpu);
    context.fxrstor(fpu);
  }

  byte[] toBytes() {
    return bytes.array();
  }
}
