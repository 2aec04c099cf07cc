package dev.capvm.machine;

import static dev.capvm.machine.Guest.CODE;
import static dev.capvm.machine.Guest.DATA;

import dev.capvm.machine.Assembler.Program;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.zip.CRC32;

/** Random bytes as guest code, under a toy kernel that keeps them going and logs every trap. */
final class RandomProgram {
  /** Runs the guest to its next trap. */
  interface Runner {
    Trap run(Guest guest, long budget);
  }

  /** The code lies across a page boundary, so that instructions do too. */
  static final long START = CODE + Ram.PAGE_SIZE - 96;

  static final int LENGTH = 192;

  private static final int TRAPS = 40;

  // Uniform bytes would rarely reach the prefixed, two-byte and x87 parts of the opcode map.
  private static final byte[] FAVOURED =
      Guest.bytes("0f0f0f0f0f0f 6666f2f3 f0 67 64 484841 d8d9dadbdcdddedf 00010203 c0c1").code();

  private final Guest guest;
  private final Random random;
  private final byte[] page = new byte[Ram.PAGE_SIZE];

  /** Walking the page tables for these at every trap would take most of a fuzzer's time. */
  private final List<Integer> mappedFrames = new ArrayList<>();

  RandomProgram(Machine machine, FramePool frames, long seed) {
    random = new Random(seed * 0x9e3779b97f4a7c15L);
    byte[] code = new byte[2 * Ram.PAGE_SIZE];
    Arrays.fill(code, (byte) 0xcc);
    for (int i = 0; i < LENGTH; i++) {
      code[(int) (START - CODE) + i] =
          random.nextInt(3) == 0
              ? FAVOURED[random.nextInt(FAVOURED.length)]
              : (byte) random.nextInt();
    }
    guest = new Guest(machine, frames, new Program(code, Map.of("start", START)));
    if (random.nextInt(4) == 0) {
      guest.table.protect(CODE, DATA, Guest.RWX);
    }
    guest.table.forEach(
        0, PageTable.ADDRESS_LIMIT, (va, frame, permissions) -> mappedFrames.add(frame));
    guest.write(DATA, randomBytes(Ram.PAGE_SIZE));
    if (random.nextBoolean()) {
      guest.context.fxrstor(randomBytes(CpuContext.FXSAVE_BYTES));
    }
    guest.context.setShadowStack(random.nextInt(8) == 0);
    guest.context.setBranchTracking(random.nextInt(8) == 0);
    scatterRegisters();
  }

  /** Runs it to the end, and returns all that could be seen of it on the way. */
  List<String> history(Runner runner) {
    List<String> history = new ArrayList<>();
    long start = guest.cpu.now();
    for (int i = 0; i < TRAPS; i++) {
      long from = guest.rip();
      Trap trap = runner.run(guest, random.nextInt(120) - 10);
      history.add(describe(trap, from, guest.cpu.now() - start));
      handle(trap);
    }
    guest.destroy();
    return history;
  }

  private void handle(Trap trap) {
    if (trap instanceof Trap.PageFault fault
        && fault.access() != Access.EXECUTE
        && fault.address() >= 0
        && guest.table.entry(fault.address()) == 0) {
      // Read-only at first if that will do, so that an instruction can fault half-way.
      guest.map(fault.address(), Permissions.READ | fault.access().permission());
      mappedFrames.add(guest.frameAt(fault.address()));
    } else if (trap instanceof Trap.PageFault fault
        && fault.access() == Access.WRITE
        && PageTable.permissionsOf(guest.table.entry(fault.address())) == Permissions.READ) {
      guest.table.protect(fault.address(), fault.address() + 1, Guest.RW);
    } else if (!trap.equals(Guest.SLICE_END) || random.nextBoolean()) {
      guest.context.set(Register.RIP, START + random.nextInt(LENGTH));
      guest.context.set(Register.RFLAGS, random.nextLong() & ~0x100);
      scatterRegisters();
      if (random.nextInt(4) == 0) {
        guest.table.protect(DATA, DATA + Ram.PAGE_SIZE, Permissions.READ);
      }
    }
  }

  private void scatterRegisters() {
    for (Register register : List.of(Register.values()).subList(0, 16)) {
      guest.context.set(
          register,
          switch (random.nextInt(8)) {
            case 0 -> random.nextLong();
            case 1 -> random.nextInt(40) - 8;
            case 2 -> START + random.nextInt(LENGTH);
            case 3 -> DATA + Ram.PAGE_SIZE - random.nextInt(32);
            default -> DATA + 16L * random.nextInt(256);
          });
    }
  }

  static String registersOf(Guest guest) {
    StringBuilder text = new StringBuilder();
    for (Register register : Register.values()) {
      text.append(' ').append(register).append('=').append(Long.toHexString(guest.get(register)));
    }
    return text.toString();
  }

  private String describe(Trap trap, long from, long clock) {
    CRC32 memory = new CRC32();
    for (int frame : mappedFrames) {
      guest.ram.read(Ram.addressOf(frame), page, 0, page.length);
      memory.update(page);
    }
    return trap
        + " at "
        + clock
        + " from "
        + Long.toHexString(from)
        + registersOf(guest)
        + " fpu="
        + Arrays.hashCode(guest.context.fxsave())
        + " memory="
        + memory.getValue();
  }

  private byte[] randomBytes(int length) {
    byte[] bytes = new byte[length];
    random.nextBytes(bytes);
    return bytes;
  }
}
