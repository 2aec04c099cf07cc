package dev.capvm.machine;

import dev.capvm.machine.Assembler.Program;
import org.junit.jupiter.api.AfterEach;

/** Gives each test a machine of its own. */
abstract class MachineFixture {
  final Machine machine = Machine.open(256 << 20);
  final Cpu cpu = machine.cpu();
  final FramePool frames = new FramePool(machine.ram());

  @AfterEach
  void closeMachine() {
    machine.close();
  }

  Guest guest(String assembly) {
    return guest(Assembler.assemble(assembly));
  }

  Guest guest(Program program) {
    return new Guest(machine, frames, program);
  }
}
