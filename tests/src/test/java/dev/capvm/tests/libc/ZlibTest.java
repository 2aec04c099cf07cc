package dev.capvm.tests.libc;

import static org.assertj.core.api.Assertions.assertThat;

import dev.capvm.api.Capvm;
import dev.capvm.api.Result;
import java.util.Arrays;
import java.util.Random;
import java.util.zip.DataFormatException;
import java.util.zip.Inflater;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class ZlibTest {
  @ParameterizedTest(name = "{0} bytes of {1} values")
  @CsvSource({"0, 1, 8", "32768, 1, 100", "300000, 4, 110000", "100000, 256, 100200"})
  void javaInflatesWhatTheServiceDeflates(int size, int values, int longestOutput)
      throws DataFormatException {
    byte[] input = new byte[size];
    Random random = new Random(size);
    for (int i = 0; i < size; i++) {
      input[i] = (byte) (' ' + random.nextInt(values));
    }
    Result result = Capvm.of(Host.ROOT.resolve("images/zlib.toml")).input(input).run();
    byte[] deflated = result.stdoutBytes();
    assertThat(result.status()).as(result.stderr()).isZero();
    assertThat(result.stderr()).isEqualTo("zlib: %d bytes became %d\n", size, deflated.length);
    assertThat(deflated.length).isLessThanOrEqualTo(longestOutput);

    Inflater inflater = new Inflater();
    inflater.setInput(deflated);
    byte[] inflated = new byte[size + 1];
    int length = inflater.inflate(inflated);
    assertThat(inflater.finished()).as("the checksum was reached").isTrue();
    assertThat(inflater.getRemaining()).isZero();
    inflater.end();
    assertThat(Arrays.copyOf(inflated, length)).isEqualTo(input);
  }
}
