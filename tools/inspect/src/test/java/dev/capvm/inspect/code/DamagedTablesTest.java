package dev.capvm.inspect.code;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatRuntimeException;

import com.github.luben.zstd.Zstd;
import dev.capvm.inspect.Guests;
import dev.capvm.machine.Register;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.Files;
import java.util.Random;
import net.fornwall.jelf.ElfFile;
import net.fornwall.jelf.ElfSectionHeader;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import org.junit.jupiter.api.Test;

/** A program's tables may hold anything, and must then give less, and never fail or hang. */
class DamagedTablesTest {
  /** Every word of it is the same address. */
  private record Endless(long word) implements GuestMemory {
    @Override
    public byte[] read(long address, int length) {
      byte[] bytes = new byte[length];
      for (int i = 0; i < length; i++) {
        bytes[i] = (byte) (word >> ((address + i) * Byte.SIZE));
      }
      return bytes;
    }

    @Override
    public boolean isExecutable(long address) {
      return true;
    }
  }

  @Property(tries = 150, seed = "15")
  void damageToAnyOneSectionLeavesEveryAnswerSafe(@ForAll long seed) throws IOException {
    Random random = new Random(seed);
    byte[] file = Files.readAllBytes(Guests.named("debug-subject"));
    Symbols sound = new Symbols(file.clone(), 0);
    String[] names = {
      ".debug_info", ".debug_abbrev", ".debug_line", ".debug_rnglists", ".debug_str", ".eh_frame"
    };
    ElfSectionHeader section =
        ElfFile.from(file).firstSectionByName(names[random.nextInt(names.length)]).header;
    for (int left = 1 << random.nextInt(8); left > 0; left--) {
      int value = random.nextBoolean() ? random.nextInt() : -random.nextInt(2);
      file[(int) section.sh_offset + random.nextInt(Math.min(4000, (int) section.sh_size))] =
          (byte) value;
    }
    DebugInfo info = new DebugInfo(file, 0);
    long pc = sound.named("work").orElseThrow().address() + random.nextInt(64);
    GuestMemory memory = new Endless(pc);

    Backtrace backtrace =
        Backtrace.of(new ProcessCode(info), memory, r -> r == Register.RIP ? pc : 0x1000, 16);

    assertThat(backtrace.frames()).hasSizeBetween(1, 16).first().returns(pc, Backtrace.Frame::pc);
    assertThat(info.addressesOf("work")).isNotEmpty();
    StringBuilder text = new StringBuilder(backtrace.lines().toString()).append(info.names());
    sound.all().stream()
        .filter(info::isVariable)
        .forEach(variable -> text.append(VariableText.of(new ProcessCode(info), variable, memory)));
    assertThat(text).doesNotContainPattern("\\p{Cntrl}");
  }

  @Property(tries = 2000, seed = "15")
  void anExpressionThatLoopsIsGivenUp(@ForAll long seed) {
    Random random = new Random(seed);
    ByteBuffer code = ByteBuffer.allocate(16).order(ByteOrder.LITTLE_ENDIAN);
    int[] opcodes = {0x06, 0x12, 0x12, 0x13, 0x1b, 0x20, 0x22, 0x30, 0x31, 0x32, 0x33, 0x96};
    random.ints(13, 0, opcodes.length).forEach(index -> code.put((byte) opcodes[index]));
    code.put((byte) 0x2f).putShort((short) -16).flip(); // It then starts again.

    assertThatRuntimeException()
        .isThrownBy(
            () -> DwarfExpression.evaluate(new DwarfReader(code), 1, new long[17], new Endless(1)));
  }

  @Test
  void aSectionThatClaimsToBeHugeIsNotDecompressed() {
    SectionContents sections = new SectionContents();
    ByteBuffer header = ByteBuffer.allocate(32).order(ByteOrder.LITTLE_ENDIAN);
    sections.add(".debug_line", 0x800, header.putInt(0, 1).putLong(8, 1L << 30));

    assertThat(sections.reader(".debug_line").hasMore()).isFalse();
    assertThat(sections.problem().orElseThrow()).contains("more than 64 MiB");
  }

  @Property(tries = 100, seed = "15")
  void aDamagedZstdSectionIsReadWholeOrComplainedOf(@ForAll long seed) {
    Random random = new Random(seed);
    byte[] plain = "a line table ".repeat(300).getBytes(UTF_8);
    byte[] packed = Zstd.compress(plain);
    ByteBuffer bytes = ByteBuffer.allocate(24 + packed.length).order(ByteOrder.LITTLE_ENDIAN);
    bytes.putInt(0, 2).putLong(8, plain.length).put(24, packed);
    bytes.put(random.nextInt(bytes.limit()), (byte) random.nextInt());
    bytes.limit(random.nextInt(4) == 0 ? random.nextInt(bytes.limit()) : bytes.limit());
    SectionContents sections = new SectionContents();
    sections.add(".debug_line", 0x800, bytes);

    assertThat(sections.reader(".debug_line").hasMore()).isEqualTo(sections.problem().isEmpty());
  }
}
