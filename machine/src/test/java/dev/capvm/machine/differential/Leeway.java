package dev.capvm.machine.differential;

import static dev.capvm.machine.differential.CpuSnapshot.COMPLETED;
import static dev.capvm.machine.differential.CpuSnapshot.CONSTANTS;
import static dev.capvm.machine.differential.CpuSnapshot.ERROR_CODE;
import static dev.capvm.machine.differential.CpuSnapshot.FAULT_ADDRESS;
import static dev.capvm.machine.differential.CpuSnapshot.FXSAVE;
import static dev.capvm.machine.differential.CpuSnapshot.GENERAL_PROTECTION;
import static dev.capvm.machine.differential.CpuSnapshot.MEMORY;
import static dev.capvm.machine.differential.CpuSnapshot.PAGE;
import static dev.capvm.machine.differential.CpuSnapshot.PAGE_FAULT;
import static dev.capvm.machine.differential.CpuSnapshot.RFLAGS;
import static dev.capvm.machine.differential.CpuSnapshot.RIP;
import static dev.capvm.machine.differential.CpuSnapshot.ST;
import static dev.capvm.machine.differential.CpuSnapshot.VECTOR;
import static dev.capvm.machine.differential.CpuSnapshot.X87_CONTROL;
import static dev.capvm.machine.differential.CpuSnapshot.X87_DP;
import static dev.capvm.machine.differential.CpuSnapshot.X87_ERROR;
import static dev.capvm.machine.differential.CpuSnapshot.X87_IP;
import static dev.capvm.machine.differential.CpuSnapshot.X87_OPCODE;
import static dev.capvm.machine.differential.CpuSnapshot.X87_STATUS;
import static dev.capvm.machine.differential.CpuSnapshot.XMM;

import java.math.BigInteger;

/**
 * What a correct processor is free to choose: all that the manuals call undefined or approximate,
 * and what Intel's and AMD's differ on. In each such place capvm's outcome is made the host's.
 */
final class Leeway {
  private static final int CF = 1;
  private static final int PF = 4;
  private static final int AF = 0x10;
  private static final int ZF = 0x40;
  private static final int SF = 0x80;
  private static final int OF = 0x800;
  private static final int ARITHMETIC = CF | PF | AF | ZF | SF | OF;

  private static final int PENDING = 0x80;
  private static final int C0 = 0x100;
  private static final int C1 = 0x200;
  private static final int C2 = 0x400;
  private static final int C3 = 0x4000;
  private static final int CONDITIONS = C0 | C1 | C2 | C3;
  private static final int STACK_FAULT = 0x40;
  private static final int PENDING_AND_BUSY = 0x8080;
  private static final int RESERVED_IN_CONTROL = 0xf0c0;

  private final Trial trial;
  private final Form form;
  private final CpuSnapshot host;
  private final CpuSnapshot ours;

  private Leeway(Trial trial, CpuSnapshot host, CpuSnapshot ours) {
    this.trial = trial;
    this.form = trial.form;
    this.host = host;
    this.ours = ours;
  }

  static void excuse(Trial trial, CpuSnapshot host, CpuSnapshot ours) {
    Leeway leeway = new Leeway(trial, host, ours);
    leeway.lastX87Instruction();
    leeway.anyBytes(CpuSnapshot.MXCSR + 4, 4); // which bits MXCSR has
    leeway.anyBits(X87_CONTROL, RESERVED_IN_CONTROL);
    if (host.vector() != COMPLETED || ours.vector() != COMPLETED) {
      leeway.fault();
    } else if (trial.form.isX87()) {
      leeway.x87();
    } else if (trial.form.isSse()) {
      leeway.sse();
    } else {
      leeway.integer();
    }
  }

  private void anyBits(int offset, long mask) {
    ours.buffer.putLong(offset, (ours.word(offset) & ~mask) | (host.word(offset) & mask));
  }

  private void anyBytes(int offset, int length) {
    System.arraycopy(host.bytes, offset, ours.bytes, offset, length);
  }

  private void anyMemory(long address, int length) {
    for (int i = 0; i < length; i++) {
      if (CpuSnapshot.offsetOf(address + i) >= 0) {
        anyBytes(CpuSnapshot.offsetOf(address + i), 1);
      }
    }
  }

  private void anyFlags(int mask) {
    anyBits(RFLAGS, mask);
  }

  private void anything() {
    anyBytes(0, CpuSnapshot.BYTES);
  }

  private static boolean isWritable(long address, int length) {
    return CpuSnapshot.offsetOf(address) >= 0 && CpuSnapshot.offsetOf(address + length - 1) >= 0;
  }

  private static boolean isMemoryFault(CpuSnapshot outcome) {
    return outcome.vector() == PAGE_FAULT || outcome.vector() == GENERAL_PROTECTION;
  }

  private void anyFault() {
    anyBytes(VECTOR, 8);
    anyBytes(ERROR_CODE, 8);
    anyBytes(FAULT_ADDRESS, 8);
  }

  private boolean raisedX87Exception() {
    return (host.halfword(X87_STATUS) & ~trial.start.halfword(X87_STATUS) & PENDING) != 0;
  }

  /** Processors need only remember the last instruction for the handler of its exception. */
  private void lastX87Instruction() {
    if (!raisedX87Exception() || restoresState() || isX87(0xd9, 5)) {
      anyBytes(X87_OPCODE, 2);
      anyBytes(X87_IP, 16);
    } else if (!form.memory()) {
      anyBytes(X87_DP, 8);
    }
  }

  private boolean isX87(int opcode, int reg) {
    return form.memory() && form.opcode() == opcode && form.reg() == reg;
  }

  /** fldenv, frstor or fxrstor. */
  private boolean restoresState() {
    return isX87(0xd9, 4) || isX87(0xdd, 4) || isX87(0x1ae, 1);
  }

  /** fnstenv, fnsave or fxsave. */
  private boolean savesState() {
    return isX87(0xd9, 6) || isX87(0xdd, 6) || isX87(0x1ae, 0);
  }

  /** Whether it is left open, or the vendors disagree, which bytes are accessed at all. */
  private boolean mayOrMayNotFault() {
    long rsp = trial.start.register(Trial.RSP);
    return switch (form.opcode()) {
      case 0x63 -> form.operandBytes() == 2; // movsxd reads two bytes, or four
      case 0x160, 0x161, 0x162 -> form.prefix() == 0; // these unpacks read four, or eight
      case 0x1f7 -> true; // maskmov may check the bytes that it does not write
      case 0x1a0, 0x1a8 -> isWritable(rsp - 8, 2); // a selector may be pushed without its padding
      case 0xc8 -> isWritable(rsp - 8, 8) && isWritable(rsp - 8 - (char) trial.immediate, 1);
      case 0xc0, 0xc1, 0xd2, 0xd3 -> count(form.opcode() >= 0xd2) == 0;
      case 0x1a4, 0x1a5, 0x1ac, 0x1ad -> count(form.opcode() % 2 == 1) == 0;
      case 0x1ae -> form.reg() < 2 && isWritable(trial.address, 416); // the rest is unused
      default -> form.isX87() && raisedX87Exception(); // and so did not store
    };
  }

  private void fault() {
    boolean both = isMemoryFault(host) && isMemoryFault(ours);
    long target = ours.word(RIP);
    if (target << 16 >> 16 != target && host.vector() == GENERAL_PROTECTION) {
      anything(); // docs/cpu.md lists this as a difference
    } else if (host.buffer.getInt(CpuSnapshot.MXCSR) >> 16 == 2) {
      anything(); // some of AMD's have a use for this reserved bit
    } else if (host.vector() == X87_ERROR && isMemoryFault(ours)) {
      anyFault();
    } else if (ours.vector() == X87_ERROR && isMemoryFault(host)) {
      anyFault();
    } else if (mayOrMayNotFault() && (isMemoryFault(host) || isMemoryFault(ours))) {
      anything();
    } else if (both) {
      memoryFault();
    } else if (host.vector() == 0) {
      anyFlags(ARITHMETIC);
    }
  }

  private void memoryFault() {
    // Of several places that would fault, any may be the one reported.
    boolean twoOperands =
        form.isIn(0xa4, 0xa5, 0xa6, 0xa7, 0x8f, 0xc8) || (form.opcode() == 0xff && form.reg() >= 2);
    boolean twoPages = trial.address >= CONSTANTS && trial.address % PAGE > PAGE - 16;
    if (twoOperands || twoPages || savesState() || restoresState()) {
      anyFault();
    }
    // These work in steps, some of which may have been done.
    if (form.opcode() == 0xc8 || savesState() || isX87(0xdf, 6)) {
      anyBytes(MEMORY, 2 * PAGE);
    } else if (restoresState()) {
      anyBytes(FXSAVE, 512);
    } else if (form.isString()) {
      interruptedString();
    } else if (form.isSse() && form.prefix() == 0 && form.opcode() >= 0x160) {
      anyBytes(FXSAVE, XMM - FXSAVE); // the switch to MMX
    }
    if (form.isX87()) {
      anyBits(X87_STATUS, CONDITIONS);
    }
  }

  private void interruptedString() {
    anyFlags(form.isIn(0xa6, 0xa7, 0xae, 0xaf) ? ARITHMETIC : 0);
    anyUpperHalves();
    // A processor that moves whole cache lines may stop some way short of the fault.
    boolean behind = (int) host.register(Trial.RCX) > (int) ours.register(Trial.RCX);
    if (behind && form.isIn(0xa4, 0xa5, 0xaa, 0xab)) {
      anything();
    }
  }

  /** A repeat with 32-bit addresses may clear these before its first round. */
  private void anyUpperHalves() {
    for (int register : new int[] {Trial.RCX, Trial.RSI, Trial.RDI}) {
      anyBits(8 * register, trial.address32 ? -1L << 32 : 0);
    }
  }

  private void integer() {
    int operation = form.reg() == Form.ANY ? form.opcode() >> 3 : form.reg();
    boolean logic = operation == 1 || operation == 4 || operation == 6;
    if (((form.opcode() < 0x40 || form.isBetween(0x80, 0x83)) && logic)
        || form.isIn(0x84, 0x85, 0xa8, 0xa9)) {
      anyFlags(AF);
    } else if (form.isIn(0xf6, 0xf7)) {
      anyFlags(
          new int[] {AF, AF, 0, 0, SF | ZF | AF | PF, SF | ZF | AF | PF, ARITHMETIC, ARITHMETIC}
              [form.reg()]);
    } else if (form.isIn(0x69, 0x6b, 0x1af)) {
      anyFlags(SF | ZF | AF | PF);
    } else if (form.isIn(0x1a3, 0x1ab, 0x1b3, 0x1ba, 0x1bb)) {
      anyFlags(OF | SF | AF | PF);
    } else if (form.isIn(0x1bc, 0x1bd)) {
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
    } else if (form.isIn(0x1a0, 0x1a8) && form.operandBytes() != 2) {
      anyMemory(host.register(Trial.RSP) + 2, 6);
    } else if (form.opcode() == 0x90 && form.prefix() == 0xf3 && trial.rex % 2 == 1) {
      anything(); // pause, or an exchange with R8
    } else if (savesState()) {
      anyMemory(trial.address + 5, 19);
      anyMemory(trial.address + 28, 4);
      anyMemory(trial.address + 416, 48);
    } else if (restoresState()) {
      anyBits(X87_STATUS, PENDING_AND_BUSY);
    } else if (form.opcode() == 0x9b) {
      anyBits(X87_STATUS, CONDITIONS);
    }
  }

  private int count(boolean inCl) {
    long count = inCl ? trial.start.register(Trial.RCX) : trial.immediate;
    return (int) count
        & (form.wide() && (form.opcode() % 2 == 1 || form.opcode() > 0xff) ? 63 : 31);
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

  private void sse() {
    if (form.isIn(0x152, 0x153)) {
      for (int lane = 0; lane < (form.prefix() == 0 ? 4 : 1); lane++) {
        int at = XMM + 16 * trial.reg + 4 * lane;
        float theirs = host.buffer.getFloat(at);
        float mine = ours.buffer.getFloat(at);
        // Whether a result at the very bottom of the range is flushed depends on its error too.
        boolean flushed = mine * theirs == 0 && Math.abs(mine + theirs) <= 1.001 * Float.MIN_NORMAL;
        if (Math.abs(theirs / mine - 1) <= 1.5 / 4096 + 0x1p-22 || (flushed && mine != theirs)) {
          anyBytes(at, 4);
        }
      }
    }
  }

  private void x87() {
    anyBits(X87_STATUS, CONDITIONS & ~definedConditions());
    switch (form.x87Code()) {
      case 0xd9f0, 0xd9f1, 0xd9f3, 0xd9f9, 0xd9fe, 0xd9ff -> transcendental(1);
      case 0xd9f2, 0xd9fb -> transcendental(2);
      default -> {}
    }
    if (savesState()) {
      int field = form.operandBytes() == 2 ? 2 : 4;
      anyMemory(trial.address + 3L * field, 4 * field);
      for (long i = 0; i < 3; i++) {
        anyMemory(trial.address + i * field + 2, field - 2);
      }
    }
    boolean unlistedStore =
        form.opcode() == 0xd9 ? form.reg() == 3 : form.opcode() == 0xdf && form.reg() / 2 == 1;
    if (unlistedStore && !form.memory() && !trial.start.hasSt(0)) {
      anything();
    }
    if (comparesIntoFlags() && raisedX87Exception()) {
      anyFlags(ARITHMETIC);
    }
  }

  private boolean comparesIntoFlags() {
    return !form.memory() && form.isIn(0xdb, 0xdf) && form.reg() >= 5;
  }

  private int definedConditions() {
    int status = host.halfword(X87_STATUS);
    int code = form.x87Code();
    boolean registers = !form.memory();
    boolean stackFault = (status & ~trial.start.halfword(X87_STATUS) & STACK_FAULT) != 0;
    if (restoresState() || isX87(0xdd, 6) || code == 0xdbe3 || code == 0xd9e5) {
      return CONDITIONS; // those set the whole word, and the last is fxam
    }
    if (stackFault
        && !trial.start.hasSt(form.opcode() == 0xd9 && form.reg() == 0 ? trial.rm % 8 : 0)
        && trial.start.hasSt(7)) {
      return 0; // it may be both kinds at once
    }
    if (raisedX87Exception() && (status & ~host.halfword(X87_CONTROL) & 7) != 0) {
      return stackFault ? C1 : 0;
    }
    boolean moves = registers && form.isIn(0xda, 0xdb) && form.reg() < 4;
    boolean compares =
        (form.opcode() % 2 == 0 && form.reg() / 2 == 1 && !moves)
            || (registers && form.opcode() == 0xdd && form.reg() / 2 == 2)
            || code == 0xdae9
            || code == 0xd9e4;
    boolean control =
        registers
            ? (form.isIn(0xdb, 0xdf) && form.reg() == 4) || code == 0xd9d0
            : form.isIn(0xd9, 0xdd) && form.reg() >= 4;
    boolean frees = registers && form.isIn(0xdd, 0xdf) && form.reg() == 0;
    if (control || frees || ((moves || comparesIntoFlags()) && !stackFault)) {
      return 0;
    }
    return switch (code) {
      case 0xd9f5, 0xd9f8 -> exponent(host, ST) == 0x7fff ? C2 : CONDITIONS;
      case 0xd9f2, 0xd9fb, 0xd9fe, 0xd9ff -> C1 | C2;
      default -> compares ? CONDITIONS : C1;
    };
  }

  private void transcendental(int results) {
    for (int i = 0; i < results; i++) {
      int at = ST + 16 * i;
      if (place(host, at).subtract(place(ours, at)).abs().compareTo(BigInteger.ONE) <= 0) {
        anyBytes(at, 10);
      }
    }
    anyBits(X87_STATUS, C1);
    // f2xm1 is defined up to 1, and fyl2xp1 up to about 0.29.
    BigInteger size = place(trial.start, ST).clearBit(78);
    boolean finite = exponent(trial.start, ST) != 0x7fff;
    if (form.x87Code() == 0xd9f0
        && finite
        && size.compareTo(BigInteger.valueOf(0x3fff).shiftLeft(63)) > 0) {
      anything();
    }
    if (form.x87Code() == 0xd9f9
        && size.compareTo(BigInteger.valueOf(0x3ffd * 8 + 1).shiftLeft(60)) > 0
        && size.compareTo(BigInteger.valueOf(0x7fff).shiftLeft(63)) <= 0) {
      anything();
    }
  }

  private static int exponent(CpuSnapshot snapshot, int at) {
    return snapshot.halfword(at + 8) & 0x7fff;
  }

  /** Numbers the values of a long double in order. */
  private static BigInteger place(CpuSnapshot snapshot, int at) {
    return BigInteger.valueOf(snapshot.halfword(at + 8))
        .shiftLeft(63)
        .add(BigInteger.valueOf(snapshot.word(at) & Long.MAX_VALUE));
  }
}
