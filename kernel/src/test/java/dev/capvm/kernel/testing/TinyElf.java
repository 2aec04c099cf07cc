package dev.capvm.kernel.testing;

import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.HexFormat;

/** Writes the smallest ELF file that runs some machine code, and lets a test damage it. */
public final class TinyElf {
  public static final long CODE = 0x401000;
  public static final long DATA = 0x500000;
  public static final int DATA_BYTES = 2 << 20;

  /** The offsets of the two program headers. */
  public static final int CODE_HEADER = 64;

  public static final int DATA_HEADER = 120;

  private static final int CODE_OFFSET = 176;

  private TinyElf() {}

  public static ByteBuffer of(String hex) {
    return of(HexFormat.of().parseHex(hex.replace(" ", "")));
  }

  public static ByteBuffer of(byte[] code) {
    ByteBuffer file = ByteBuffer.allocate(CODE_OFFSET + code.length).order(ByteOrder.LITTLE_ENDIAN);
    file.put(new byte[] {0x7f, 'E', 'L', 'F', 2, 1, 1}).position(16);
    file.putShort((short) 2).putShort((short) 62).putInt(1).putLong(CODE).putLong(CODE_HEADER);
    file.putShort(52, (short) 64).putShort(54, (short) 56).putShort(56, (short) 2);
    file.position(CODE_HEADER);
    load(file, 5, CODE, code.length, code.length);
    load(file, 6, DATA, 0, DATA_BYTES);
    return file.put(code);
  }

  private static void load(ByteBuffer file, int flags, long address, long inFile, long inMemory) {
    file.putInt(1).putInt(flags).putLong(CODE_OFFSET).putLong(address).putLong(address);
    file.putLong(inFile).putLong(inMemory).putLong(1);
  }
}
