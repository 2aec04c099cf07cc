package dev.capvm.inspect.code;

import com.github.icedland.iced.x86.Instruction;
import com.github.icedland.iced.x86.dec.ByteArrayCodeReader;
import com.github.icedland.iced.x86.dec.Decoder;
import com.github.icedland.iced.x86.fmt.FormatterOptions;
import com.github.icedland.iced.x86.fmt.StringOutput;
import com.github.icedland.iced.x86.fmt.intel.IntelFormatter;

/** Decodes single instructions, and writes them in Intel syntax. */
public final class Disassembler {
  public static final int MAX_INSTRUCTION_BYTES = 15;

  private Disassembler() {}

  /** The first instruction of {@code bytes}, which lie at {@code address}. */
  public static Instruction decode(byte[] bytes, long address) {
    return new Decoder(64, new ByteArrayCodeReader(bytes), address).decode();
  }

  public static String format(Instruction instruction) {
    IntelFormatter formatter = new IntelFormatter();
    FormatterOptions options = formatter.getOptions();
    options.setHexPrefix("0x");
    options.setHexSuffix("");
    options.setUppercaseHex(false);
    options.setBranchLeadingZeros(false);
    options.setShowBranchSize(false);
    options.setSpaceAfterOperandSeparator(true);
    StringOutput output = new StringOutput();
    formatter.format(instruction, output);
    return output.toString();
  }
}
