package dev.capvm.replay.recording;

import static org.assertj.core.api.Assertions.assertThat;

import dev.capvm.kernel.service.ConsoleDevice;
import dev.capvm.schema.abi.Console;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.constraints.IntRange;
import net.jqwik.api.constraints.Size;
import org.jspecify.annotations.Nullable;

class ConsoleLogTest {
  /** A person who types at random moments. */
  private static final class Terminal implements ConsoleDevice {
    final Random random;
    final List<Byte> shown = new ArrayList<>();
    byte next;

    Terminal(long seed) {
      random = new Random(seed);
    }

    @Override
    public void write(Console.Stream stream, byte[] bytes) {
      shown.add(bytes[0]);
    }

    @Override
    public byte @Nullable [] read(Request request, long now, long idleNanoseconds) {
      return random.nextInt(3) == 0 ? new byte[] {next++} : null;
    }
  }

  @Property(seed = "1", tries = 300)
  void everyBootHasOnePastAndShowsEachOutputOnce(
      @ForAll long seed, @ForAll @Size(min = 2, max = 6) List<@IntRange(max = 40) Integer> boots) {
    ConsoleLog log = new ConsoleLog();
    Terminal terminal = new Terminal(seed);
    List<String> longest = List.of();
    for (int slices : boots) {
      List<String> history = echo(log.device(terminal), slices);
      int shared = Math.min(history.size(), longest.size());
      assertThat(history.subList(0, shared)).isEqualTo(longest.subList(0, shared));
      longest = history.size() > longest.size() ? history : longest;
    }
    assertThat(terminal.shown).doesNotHaveDuplicates().hasSize(terminal.next);
  }

  /** Polls as a kernel does that is in turn busy, idle for a while, and idle for good. */
  private static List<String> echo(ConsoleDevice console, int slices) {
    List<String> history = new ArrayList<>();
    for (long now = 0; now < slices; now++) {
      long idle = new long[] {0, 1, ConsoleDevice.FOREVER}[(int) (now % 3)];
      byte[] input;
      do {
        input = console.read(new ConsoleDevice.Request(1, true), now, 0);
        if (input == null && idle != 0) {
          input = console.read(new ConsoleDevice.Request(1, true), now, idle);
        }
      } while (input == null && idle == ConsoleDevice.FOREVER);
      history.add(input == null ? "nothing" : "got " + input[0]);
      if (input != null) {
        console.write(Console.Stream.OUTPUT, input);
      }
    }
    return history;
  }
}
