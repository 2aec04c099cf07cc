package dev.capvm.cli.run;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;

import dev.capvm.kernel.service.ConsoleDevice;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.PipedInputStream;
import java.io.PipedOutputStream;
import java.util.ArrayList;
import java.util.List;
import net.jqwik.api.Example;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.constraints.Chars;
import net.jqwik.api.constraints.IntRange;
import net.jqwik.api.constraints.StringLength;

class InputPumpTest {
  @Property(tries = 200, seed = "1")
  void readsDependOnTheBytesAndNotOnHowTheyArrive(
      @ForAll @Chars({'a', 'b', 'c', '\n'}) @StringLength(max = 40) String text,
      @ForAll @IntRange(min = 1, max = 9) int trickle,
      @ForAll @IntRange(min = 1, max = 9) int maxBytes,
      @ForAll boolean oneLine) {
    InputStream slow =
        new ByteArrayInputStream(text.getBytes(US_ASCII)) {
          @Override
          public synchronized int read(byte[] into, int offset, int length) {
            return super.read(into, offset, Math.min(length, trickle));
          }
        };
    List<String> expected = new ArrayList<>();
    for (String line : oneLine ? text.split("(?<=\n)", -1) : new String[] {text}) {
      for (int at = 0; at < line.length(); at += maxBytes) {
        expected.add(line.substring(at, Math.min(line.length(), at + maxBytes)));
      }
    }

    ConsoleDevice.Request request = new ConsoleDevice.Request(maxBytes, oneLine);
    InputPump pump = new InputPump(slow, false);
    List<String> reads = new ArrayList<>();
    for (byte[] read = pump.read(request); read.length > 0; read = pump.read(request)) {
      reads.add(new String(read, US_ASCII));
    }
    pump.close();

    assertThat(reads).isEqualTo(expected);
  }

  @Example
  void terminalNeverHoldsUpARead() throws IOException {
    PipedOutputStream keyboard = new PipedOutputStream();
    InputPump pump = new InputPump(new PipedInputStream(keyboard), true);
    assertThat(pump.read(new ConsoleDevice.Request(80, true))).isNull();

    keyboard.write("ls\n".getBytes(US_ASCII));
    keyboard.flush();
    pump.awaitChunk(Long.MAX_VALUE);

    assertThat(pump.read(new ConsoleDevice.Request(80, true))).asString(US_ASCII).isEqualTo("ls\n");
    pump.close();
  }

  @Example
  void aReaderOfBlocksGetsWhatIsThereOnceThePipeFallsSilent() throws IOException {
    PipedOutputStream writer = new PipedOutputStream();
    InputPump pump = new InputPump(new PipedInputStream(writer), false);
    for (String question : List.of("first?", "second?")) {
      writer.write(question.getBytes(US_ASCII));
      writer.flush();
      assertThat(pump.read(new ConsoleDevice.Request(80, false)))
          .asString(US_ASCII)
          .isEqualTo(question);
    }
    pump.close();
  }
}
