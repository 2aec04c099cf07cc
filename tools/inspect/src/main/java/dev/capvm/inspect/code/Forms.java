package dev.capvm.inspect.code;

/** The encodings of attribute values, which DWARF calls forms. */
final class Forms {
  static final int ADDR = 0x01;
  static final int STRING = 0x08;
  static final int STRP = 0x0e;
  static final int REF_ADDR = 0x10;
  static final int INDIRECT = 0x16;
  static final int EXPRLOC = 0x18;
  static final int LINE_STRP = 0x1f;
  static final int IMPLICIT_CONST = 0x21;
  static final int RNGLISTX = 0x23;

  private Forms() {}

  /** Reads one value as a number. For text or a block, that is the position where it starts. */
  static long read(DwarfReader in, int form) {
    int start = in.position();
    switch (form) {
      case STRING -> in.skipText();
      case 0x1e -> in.take(16); // data16
      case 0x03, 0x04, 0x09, 0x0a, EXPRLOC -> block(in, form);
      default -> {
        return number(in, form);
      }
    }
    return start;
  }

  private static long number(DwarfReader in, int form) {
    return switch (form) {
      case 0x19 -> 1; // flag_present
      case 0x0b, 0x0c, 0x11, 0x25, 0x29 -> in.u8(); // data1, flag, ref1, strx1, addrx1
      case 0x05, 0x12, 0x26, 0x2a -> in.u16();
      case 0x27, 0x2b -> in.u16() | in.u8() << 16;
      case 0x06, 0x13, 0x1c, 0x28, 0x2c -> in.u32();
      case ADDR, 0x07, 0x14, 0x20, 0x24 -> in.u64();
      case 0x0d -> in.sleb();
      case 0x0f, 0x15, 0x1a, 0x1b, 0x22, RNGLISTX, 0x1f01, 0x1f02 -> in.uleb();
      case STRP, REF_ADDR, 0x17, 0x1d, LINE_STRP, 0x1f20, 0x1f21 -> in.offset();
      default -> throw new IllegalArgumentException("unknown DW_FORM");
    };
  }

  static boolean isBlock(int form) {
    return form == 0x03 || form == 0x04 || form == 0x09 || form == 0x0a || form == EXPRLOC;
  }

  static DwarfReader block(DwarfReader in, int form) {
    return in.take(
        switch (form) {
          case 0x0a -> in.u8();
          case 0x03 -> in.u16();
          case 0x04 -> in.u32();
          default -> in.uleb();
        });
  }

  /** Whether the value is an index into {@code .debug_str_offsets}. */
  static boolean isStringIndex(int form) {
    return form == 0x1a || (form >= 0x25 && form <= 0x28);
  }

  /** Whether the value is an index into {@code .debug_addr}. */
  static boolean isAddressIndex(int form) {
    return form == 0x1b || (form >= 0x29 && form <= 0x2c);
  }

  /** Whether the value is an offset from the start of the unit. */
  static boolean isLocalReference(int form) {
    return form >= 0x11 && form <= 0x15;
  }
}
