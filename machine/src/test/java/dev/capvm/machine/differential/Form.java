package dev.capvm.machine.differential;

import java.util.ArrayList;
import java.util.List;

/**
 * One place in the opcode map, whether or not there is an instruction there.
 *
 * @param prefix 0x66, 0xf2, 0xf3 or 0
 * @param opcode with 0x100 added if it follows the byte 0f
 * @param wide whether it has REX.W
 * @param memory whether its ModRM names memory
 * @param reg the reg field where that is part of the opcode, or else {@link #ANY}
 * @param rm the same for the r/m field
 */
record Form(int prefix, int opcode, boolean wide, boolean memory, int reg, int rm) {
  static final int ANY = -1;

  // What follows each opcode. A dot is nothing, and a dash a prefix. m is ModRM, and g is ModRM
  // whose
  // reg field chooses the operation. b, w, z and v are an immediate of a byte, a word, up to 32
  // bits
  // and up to 64; B and Z are m with such an immediate, and G and Y are g with it. The rest are
  // the operands of: a, mov with an address; e, enter; j and J, short and near jumps; t, group 3.
  private static final String OPERANDS =
      """
      mmmmbz..mmmmbz.- mmmmbz..mmmmbz.. mmmmbz-.mmmmbz-. mmmmbz-.mmmmbz-.
      ---------------- ................ ..mm----zZbB.... jjjjjjjjjjjjjjjj
      GYGGmmmmmmmmgmgg ................ aaaa....bz...... bbbbbbbbvvvvvvvv
      GGw.mmGYe.w..b.. ggggbb..gggggggg jjjjbbbbJJ.j.... -.--..tt......gg
      ggmm.........g.m mmmmmmmmgmmmmmmm mmmm....mmmmmmmm ........m.m.....
      mmmmmmmmmmmmmmmm mmmmmmmmmmmmmmmm mmmmmmmmmmmmmmmm BGGGmmm.mmmmmmmm
      JJJJJJJJJJJJJJJJ mmmmmmmmmmmmmmmm ...mBm.....mBmgm mmmmmmmmmmGmmmmm
      mmBmBBBg........ mmmmmmmmmmmmmmmm mmmmmmmmmmmmmmmm mmmmmmmmmmmmmmmm
      """
          .replaceAll("\\s", "");

  static List<Form> all() {
    List<Form> forms = new ArrayList<>();
    for (int opcode = 0; opcode < OPERANDS.length(); opcode++) {
      for (int prefix : new int[] {0, 0x66, 0xf2, 0xf3}) {
        addAll(forms, new Form(prefix, opcode, false, false, ANY, ANY));
        addAll(forms, new Form(prefix, opcode, true, false, ANY, ANY));
      }
    }
    return forms;
  }

  private static void addAll(List<Form> forms, Form base) {
    if (!base.hasModRm()) {
      if (base.operands() != '-') {
        forms.add(base);
      }
      return;
    }
    boolean group = "gGYt".indexOf(base.operands()) >= 0;
    for (int reg = group ? 0 : ANY; reg < (group ? 8 : 0); reg++) {
      forms.add(new Form(base.prefix, base.opcode, base.wide, true, reg, ANY));
      // In these rows each r/m is an instruction of its own.
      boolean split = base.isIn(0xd9, 0xdb, 0xde, 0xdf, 0xda) && reg >= 2 && !base.isRegular(reg);
      for (int rm = split ? 0 : ANY; rm < (split ? 8 : 0); rm++) {
        forms.add(new Form(base.prefix, base.opcode, base.wide, false, reg, rm));
      }
    }
  }

  private boolean isRegular(int row) {
    return switch (opcode) {
      case 0xd9 -> row == 3;
      case 0xda -> row != 5;
      case 0xde -> row != 3;
      default -> row != 4;
    };
  }

  char operands() {
    return OPERANDS.charAt(opcode);
  }

  boolean hasModRm() {
    return "mgBZGYt".indexOf(operands()) >= 0;
  }

  boolean isIn(int... opcodes) {
    for (int other : opcodes) {
      if (other == opcode) {
        return true;
      }
    }
    return false;
  }

  boolean isBetween(int first, int last) {
    return opcode >= first && opcode <= last;
  }

  /** The size of its integer operands, unless those are bytes. */
  int operandBytes() {
    return wide ? 8 : prefix == 0x66 ? 2 : 4;
  }

  int immediateBytes() {
    int upTo32 = Math.min(operandBytes(), 4);
    return switch (operands()) {
      case 'b', 'B', 'G', 'j' -> 1;
      case 'w' -> 2;
      case 'e' -> 3;
      case 'z', 'Z', 'Y', 'J' -> upTo32;
      case 'v' -> operandBytes();
      case 't' -> reg > 1 ? 0 : opcode == 0xf6 ? 1 : upTo32;
      default -> 0;
    };
  }

  boolean isX87() {
    return isBetween(0xd8, 0xdf);
  }

  /** The opcode and ModRM of an x87 instruction that names no operand, or else 0. */
  int x87Code() {
    return isX87() && rm != ANY ? opcode << 8 | 0xc0 | reg << 3 | rm : 0;
  }

  boolean isSse() {
    return isBetween(0x110, 0x117)
        || isBetween(0x128, 0x12f)
        || isBetween(0x150, 0x17f)
        || isIn(0x1c2, 0x1c4, 0x1c5, 0x1c6)
        || opcode >= 0x1d0;
  }

  /** Whether it computes with floating-point numbers, and so has the most cases. */
  boolean isFloatingPoint() {
    return isX87()
        || isIn(0x12a, 0x151, 0x152, 0x153, 0x17c, 0x17d, 0x1c2, 0x1d0, 0x1e6)
        || isBetween(0x12c, 0x12f)
        || isBetween(0x158, 0x15f);
  }

  boolean isString() {
    return isBetween(0xa4, 0xa7) || isBetween(0xaa, 0xaf);
  }

  /** Whether docs/cpu.md lists it among what a guest cannot run. The host never sees these. */
  boolean isRefused() {
    boolean narrow = operandBytes() == 2;
    return switch (opcode) {
      case 0x6c, 0x6d, 0x6e, 0x6f, 0xe4, 0xe5, 0xe6, 0xe7, 0xec, 0xed, 0xee, 0xef -> true;
      case 0x8e, 0xca, 0xcb, 0xcc, 0xcd, 0xcf, 0xf1, 0xf4, 0xfa, 0xfb -> true;
      case 0x100, 0x102, 0x103, 0x106, 0x107, 0x108, 0x109, 0x120, 0x121, 0x122, 0x123 -> true;
      case 0x130, 0x132, 0x133, 0x134, 0x135, 0x137, 0x1a1, 0x1a9, 0x1aa -> true;
      case 0x1b2, 0x1b4, 0x1b5 -> true;
      case 0x62, 0xc4, 0xc5, 0xd5, 0x10e, 0x10f, 0x138, 0x13a, 0x178, 0x179, 0x1b8 -> true;
      case 0x101 -> memory || reg != 7;
      case 0x8f, 0xc6, 0xc7 -> reg != 0;
      case 0x1ae -> prefix != 0 || (memory ? reg >= 4 && reg < 7 : reg < 5);
      case 0x1c7 -> reg != 1;
      case 0xff -> reg == 3 || reg == 5 || (narrow && reg == 2);
      default -> narrow && (isIn(0xc2, 0xc3, 0xe8) || isBetween(0x1c8, 0x1cf));
    };
  }

  /** Whether there is nothing to compare it with: the answer is the machine's, or the vendor's. */
  boolean hasNoPeer() {
    boolean jumps = operands() == 'j' || operands() == 'J' || (opcode == 0xff && reg == 4);
    return isIn(0x105, 0x131, 0x1a2) // syscall, rdtsc, cpuid
        || (opcode == 0x101 && !isRefused()) // rdtscp
        || (jumps && operandBytes() == 2) // only AMD cuts the target to 16 bits
        || (isIn(0xe0, 0xe1) && prefix >= 0xf2) // on AMD the prefix chooses the condition
        || (opcode == 0x10d && !memory); // a nop, or invalid
  }

  /** The extension that the host needs for it, or an empty string. */
  String feature() {
    if (opcode == 0x12b && prefix >= 0xf2) {
      return "sse4a"; // movntss and movntsd
    }
    return prefix != 0xf3 ? "" : opcode == 0x1bc ? "bmi1" : opcode == 0x1bd ? "abm" : "";
  }

  @Override
  public String toString() {
    return (prefix == 0 ? "" : "%02x ".formatted(prefix))
        + (wide ? "REX.W " : "")
        + (opcode >= 0x100 ? "0f " : "")
        + "%02x".formatted(opcode & 0xff)
        + (reg == ANY ? "" : " /" + reg)
        + (rm == ANY ? "" : " r/m " + rm)
        + (memory ? " with memory" : "");
  }
}
