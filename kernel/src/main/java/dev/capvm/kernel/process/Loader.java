package dev.capvm.kernel.process;

import static dev.capvm.machine.Ram.PAGE_SIZE;

import dev.capvm.kernel.elf.ElfImage;
import dev.capvm.kernel.memory.AddressSpace;
import dev.capvm.kernel.memory.Anonymous;
import dev.capvm.kernel.memory.Area;
import dev.capvm.kernel.memory.Executable;
import dev.capvm.kernel.memory.FramePool;
import dev.capvm.kernel.memory.Layout;
import dev.capvm.kernel.memory.Program;
import dev.capvm.kernel.quota.Account;
import dev.capvm.kernel.refusal.Refusal;
import dev.capvm.kernel.security.SecurityBlock;
import dev.capvm.machine.Machine;
import dev.capvm.machine.Permissions;
import dev.capvm.schema.abi.RingConstants;
import java.util.List;

/** Builds the address space of a new image. Boot, spawn and exec share it. */
public final class Loader {
  static final int GUARD_BYTES = 64 << 10;

  private static final int DEFAULT_STACK_BYTES = 1 << 20;
  private static final int MAX_STACK_BYTES = 3 << 20;
  private static final int DATA = Permissions.READ | Permissions.WRITE;

  private final Machine machine;
  private final FramePool frames;
  private final Hardening hardening;

  public Loader(Machine machine, FramePool frames, Hardening hardening) {
    this.machine = machine;
    this.frames = frames;
    this.hardening = hardening;
  }

  /** The size of a first thread's stack, from what was asked for. */
  static int stackBytes(int wanted) {
    if (wanted < 0 || wanted > MAX_STACK_BYTES) {
      throw Refusal.invalid("the stack can be at most 3 MiB");
    }
    return wanted == 0 ? DEFAULT_STACK_BYTES : (int) Layout.roundUp(wanted);
  }

  /** Returns a space in which the mitigations hold, or refuses and leaves nothing behind. */
  AddressSpace load(
      Executable executable,
      ProgramArguments given,
      int stackBytes,
      boolean hasCapSet,
      Account account,
      SecurityBlock security) {
    Program program = executable.program();
    ProgramArguments arguments =
        executable.hasLoader() ? given.withFirst(executable.file().name()) : given;
    AddressSpace space = new AddressSpace(machine, frames, account, executable);
    try {
      space.map(stack(Layout.stackTop(program), stackBytes));
      space.map(ring(RingConstants.RING_ADDRESS, program));
      if (hasCapSet) {
        space.map(readOnly(RingConstants.CAP_SET_ADDRESS, PAGE_SIZE, Anonymous.CAP_SET));
      }
      long argumentBytes = Layout.roundUp(arguments.bytes().length);
      space.map(readOnly(RingConstants.ARGUMENTS_ADDRESS, argumentBytes, Anonymous.ARGUMENTS));
      mapImage(space, program);
      hardening.requireLaunchable(security, space);
    } catch (Refusal refusal) {
      space.destroy();
      throw refusal;
    }
    space.pager().write(RingConstants.ARGUMENTS_ADDRESS, arguments.bytes());
    return space;
  }

  private static void mapImage(AddressSpace space, Program program) {
    for (ElfImage.Region region : program.elf().regions()) {
      long start = program.base() + region.start();
      long end = program.base() + region.end();
      if (!space.isFree(start, end)) {
        throw Refusal.invalid(
            "%s: its segment at 0x%x overlaps the stack, TLS or ring; link it at 0x400000"
                .formatted(program.file().name(), start));
      }
      space.map(new Area(start, end, region.permissions(), program, region.start()));
    }
  }

  /** The areas of a stack and the guard below it. */
  static List<Area> stack(long top, long size) {
    long bottom = top - size;
    return List.of(
        new Area(bottom - GUARD_BYTES, bottom, Permissions.NONE, Anonymous.GUARD, 0),
        new Area(bottom, top, DATA, Anonymous.STACK, 0));
  }

  /** The areas of a ring and the TLS below it. */
  static List<Area> ring(long address, Program program) {
    Area ring = new Area(address, address + PAGE_SIZE, DATA, Anonymous.RING, 0);
    long tls = ThreadLocals.size(program);
    return tls == 0
        ? List.of(ring)
        : List.of(new Area(address - tls, address, DATA, Anonymous.TLS, 0), ring);
  }

  private static Area readOnly(long address, long size, Anonymous use) {
    return new Area(address, address + size, Permissions.READ, use, 0);
  }
}
