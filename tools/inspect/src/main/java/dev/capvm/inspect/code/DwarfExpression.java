package dev.capvm.inspect.code;

import java.util.ArrayList;
import java.util.List;

/**
 * DWARF's stack machine, as call frames use it. An expression that is damaged, reads unmapped
 * memory or runs too long throws a {@link RuntimeException}.
 */
final class DwarfExpression {
  private static final int MAX_STEPS = 256;

  private final List<Long> stack = new ArrayList<>();
  private final long[] registers;
  private final GuestMemory memory;
  private DwarfReader code;

  private DwarfExpression(DwarfReader code, long[] registers, GuestMemory memory) {
    this.code = code.at(0);
    this.registers = registers;
    this.memory = memory;
  }

  /** Runs an expression with {@code initial} on its stack. Registers are by DWARF's numbers. */
  static long evaluate(DwarfReader code, long initial, long[] registers, GuestMemory memory) {
    DwarfExpression machine = new DwarfExpression(code, registers, memory);
    machine.stack.add(initial);
    for (int steps = 0; machine.code.hasMore(); steps++) {
      if (steps == MAX_STEPS) {
        throw new IllegalArgumentException("the expression runs too long");
      }
      machine.step(machine.code.u8());
    }
    return machine.pop();
  }

  private long pop() {
    return stack.remove(stack.size() - 1);
  }

  private long peek(int depth) {
    return stack.get(stack.size() - 1 - depth);
  }

  private void step(int opcode) {
    switch (opcode) {
      case 0x96 -> {} // nop
      case 0x13 -> pop(); // drop
      case 0x16, 0x17 -> stack.add(stack.size() - (opcode - 0x14), pop()); // swap, rot
      case 0x28, 0x2f -> { // bra, skip
        int distance = (short) code.u16();
        code = opcode == 0x2f || pop() != 0 ? code.at(code.position() + distance) : code;
      }
      default -> stack.add(value(opcode));
    }
  }

  private long value(int opcode) {
    if (opcode >= 0x30 && opcode < 0x50) { // lit
      return opcode - 0x30L;
    } else if (opcode >= 0x70 && opcode < 0x90) { // breg
      return registers[opcode - 0x70] + code.sleb();
    }
    return switch (opcode) {
      case 0x06 -> memory.number(pop(), Long.BYTES); // deref
      case 0x94 -> memory.number(pop(), code.u8());
      case 0x08 -> code.u8(); // const
      case 0x09 -> (byte) code.u8();
      case 0x0a -> code.u16();
      case 0x0b -> (short) code.u16();
      case 0x0c -> code.u32();
      case 0x0d -> (int) code.u32();
      case 0x0e, 0x0f -> code.u64();
      case 0x10 -> code.uleb();
      case 0x11 -> code.sleb();
      case 0x12 -> peek(0); // dup
      case 0x14 -> peek(1); // over
      case 0x15 -> peek(code.u8()); // pick
      case 0x19 -> Math.abs(pop());
      case 0x1f -> -pop();
      case 0x20 -> ~pop();
      case 0x23 -> pop() + code.uleb(); // plus_uconst
      case 0x92 -> registers[(int) code.uleb()] + code.sleb(); // bregx
      default -> binary(opcode, pop(), pop());
    };
  }

  private static long binary(int opcode, long right, long left) {
    return switch (opcode) {
      case 0x1a -> left & right;
      case 0x1b -> left / right;
      case 0x1c -> left - right;
      case 0x1d -> Long.remainderUnsigned(left, right);
      case 0x1e -> left * right;
      case 0x21 -> left | right;
      case 0x22 -> left + right;
      case 0x24 -> left << right;
      case 0x25 -> left >>> right;
      case 0x26 -> left >> right;
      case 0x27 -> left ^ right;
      case 0x29 -> left == right ? 1 : 0;
      case 0x2a -> left >= right ? 1 : 0;
      case 0x2b -> left > right ? 1 : 0;
      case 0x2c -> left <= right ? 1 : 0;
      case 0x2d -> left < right ? 1 : 0;
      case 0x2e -> left != right ? 1 : 0;
      default -> throw new IllegalArgumentException("unknown DW_OP");
    };
  }
}
