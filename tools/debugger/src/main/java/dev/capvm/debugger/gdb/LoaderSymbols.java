package dev.capvm.debugger.gdb;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.ByteArrayOutputStream;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;

/**
 * Rewrites the loader of Linux programs for GDB, which takes it for one more library.
 *
 * <p>GDB needs its symbols to tell its frames apart. But a breakpoint on the user's {@code load},
 * or on libc's {@code memcpy}, must not land in the loader's too. So each name gets a prefix, and
 * DWARF, which has the same names, is hidden.
 */
final class LoaderSymbols {
  private static final byte[] PREFIX = "capvm_layer_".getBytes(UTF_8);
  private static final int MAX_NAME_BYTES = 256;
  private static final int SYMBOL_BYTES = 24;

  // Offsets in the ELF header.
  private static final int E_SHOFF = 40;
  private static final int E_SHNUM = 60;

  // A section's header.
  private static final int SECTION_BYTES = 64;
  private static final int SH_TYPE = 4;
  private static final int SH_FLAGS = 8;
  private static final int SH_OFFSET = 24;
  private static final int SH_SIZE = 32;
  private static final int SH_LINK = 40;
  private static final int SHT_NULL = 0;
  private static final int SHT_PROGBITS = 1;
  private static final int SHT_SYMTAB = 2;
  private static final int SHF_ALLOC = 2;

  private final ByteBuffer file;
  private final ByteArrayOutputStream names = new ByteArrayOutputStream();

  private LoaderSymbols(byte[] loader) {
    file = ByteBuffer.wrap(loader.clone()).order(ByteOrder.LITTLE_ENDIAN);
  }

  static byte[] setApart(byte[] loader) {
    try {
      return new LoaderSymbols(loader).rewrite();
    } catch (IndexOutOfBoundsException | ArithmeticException damaged) {
      return loader;
    }
  }

  private byte[] rewrite() {
    for (int i = 0; i < file.getChar(E_SHNUM); i++) {
      int section = header(i);
      int type = file.getInt(section + SH_TYPE);
      if (type == SHT_SYMTAB && names.size() == 0) {
        rename(section, header(file.getInt(section + SH_LINK)));
      } else if (type == SHT_PROGBITS && (file.getLong(section + SH_FLAGS) & SHF_ALLOC) == 0) {
        file.putInt(section + SH_TYPE, SHT_NULL);
      }
    }
    return ByteBuffer.allocate(file.limit() + names.size())
        .put(file.array())
        .put(names.toByteArray())
        .array();
  }

  /** The new string table goes at the end of the file. */
  private void rename(int symbols, int strings) {
    names.write(0);
    int start = number(symbols + SH_OFFSET);
    for (int at = start; at < start + number(symbols + SH_SIZE); at += SYMBOL_BYTES) {
      int name = number(strings + SH_OFFSET) + file.getInt(at);
      if (file.get(name) != 0 && names.size() < file.limit()) {
        file.putInt(at, names.size());
        names.writeBytes(PREFIX);
        for (int i = 0; i < MAX_NAME_BYTES && file.get(name + i) != 0; i++) {
          names.write(file.get(name + i));
        }
        names.write(0);
      }
    }
    file.putLong(strings + SH_OFFSET, file.limit()).putLong(strings + SH_SIZE, names.size());
  }

  private int header(int section) {
    return Math.toIntExact(number(E_SHOFF) + (long) section * SECTION_BYTES);
  }

  private int number(int at) {
    return Math.toIntExact(file.getLong(at));
  }
}
