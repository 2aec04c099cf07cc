package dev.capvm.machine.differential;

import static dev.capvm.machine.differential.CpuSnapshot.RFLAGS;
import static dev.capvm.machine.differential.CpuSnapshot.X87_STATUS;

/** The leeway of an integer instruction that has completed: mostly its undefined flags. */
final class IntegerLeeway extends Leeway {
  IntegerLeeway(Trial trial, CpuSnapshot host, CpuSnapshot ours) {
    super(trial, host, ours);
  }

  @Override
  void apply() {
    int operation = form.reg() == Form.ANY ? form.opcode() >> 3 : form.reg();
    boolean logic = operation == 1 || operation == 4 || operation == 6;
    if (((form.opcode() < 0x40 || form.isBetween(0x80, 0x83)) && logic)
        || form.isIn(0x84, 0x85, 0xa8, 0xa9)) {
      anyFlags(AF);
    } else if (form.isIn(0xf6, 0xf7)) {
      anyFlags(
          switch (form.reg()) {
            case 0, 1 -> AF; // test
            case 4, 5 -> SF | ZF | AF | PF; // mul, imul
            case 6, 7 -> ARITHMETIC; // div, idiv
            default -> 0;
          });
    } else if (form.isIn(0x69, 0x6b, 0x1af)) { // imul
      anyFlags(SF | ZF | AF | PF);
    } else if (form.isIn(0x1a3, 0x1ab, 0x1b3, 0x1ba, 0x1bb)) { // bt, bts, btr, btc
      anyFlags(OF | SF | AF | PF);
    } else if (form.isIn(0x1bc, 0x1bd)) { // bsf, bsr, tzcnt, lzcnt
      anyFlags(ARITHMETIC & ~(form.prefix() == 0xf3 ? ZF | CF : ZF));
      // Where bsf or bsr finds nothing, some of Intel's clear the upper half all the same.
      boolean unwritten = form.prefix() != 0xf3 && (host.word(RFLAGS) & ZF) != 0;
      anyBits(8 * trial.reg, unwritten && form.operandBytes() == 4 ? -1L << 32 : 0);
    } else if (form.isIn(0xc0, 0xc1, 0xd0, 0xd1, 0xd2, 0xd3)) {
      shift();
    } else if (form.isIn(0x1a4, 0x1a5, 0x1ac, 0x1ad)) {
      doubleShift();
    } else if (form.isString() && (int) trial.start.register(Trial.RCX) == 0) {
      anyUpperHalves();
    } else if (form.isIn(0x1a0, 0x1a8) && form.operandBytes() != 2) { // push fs, push gs
      anyMemory(host.register(Trial.RSP) + 2, 6);
    } else if (form.opcode() == 0x90 && form.prefix() == 0xf3 && trial.rex % 2 == 1) {
      anything(); // pause, or an exchange with R8
    } else if (savesState()) { // fxsave: the last instruction, MXCSR's mask, and reserved bytes
      anyMemory(trial.address + 5, 19);
      anyMemory(trial.address + 28, 4);
      anyMemory(trial.address + 416, 48);
    } else if (restoresState()) {
      anyBits(X87_STATUS, PENDING_AND_BUSY);
    } else if (form.opcode() == 0x9d) { // popf: the host's kernel may clear NT at any interrupt
      anyFlags(0x4000);
    } else if (form.opcode() == 0x9b) { // fwait
      anyBits(X87_STATUS, CONDITIONS);
    }
  }

  private void shift() {
    int count = form.isIn(0xd0, 0xd1) ? 1 : count(form.opcode() >= 0xd2);
    int bits = form.opcode() % 2 == 0 ? 8 : 8 * form.operandBytes();
    anyFlags(count > 1 ? OF : 0);
    if (form.reg() >= 4 && count > 0) {
      anyFlags(count >= bits && form.reg() != 7 ? AF | CF : AF);
    }
  }

  private void doubleShift() {
    int count = count(form.opcode() % 2 == 1);
    anyFlags(count > 1 ? OF | AF : count > 0 ? AF : 0);
    if (count > 8 * form.operandBytes()) {
      anyFlags(ARITHMETIC);
      if (form.memory()) {
        anyMemory(trial.address, 2);
      } else {
        anyBits(8 * trial.rm, 0xffff);
      }
    }
  }
}
