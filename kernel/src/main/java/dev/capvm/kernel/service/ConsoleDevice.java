package dev.capvm.kernel.service;

import dev.capvm.schema.abi.Console;
import org.jspecify.annotations.Nullable;

/** The host's side of the console. What {@link #read} returns, and when, is a run's only input. */
public interface ConsoleDevice {
  /** The idle time when no timer is pending, so that only input can make anything happen. */
  long FOREVER = Long.MAX_VALUE;

  /** Which of the standard streams are terminals. Guests can ask, so it is part of a run. */
  record Terminals(boolean input, boolean output, boolean error) {
    public static final Terminals NONE = new Terminals(false, false, false);

    public boolean any() {
      return input || output || error;
    }
  }

  /** How much input a reader takes at once, and whether it stops at the end of a line. */
  record Request(int maxBytes, boolean oneLine) {}

  void write(Console.Stream stream, byte[] bytes);

  default Terminals terminals() {
    return Terminals.NONE;
  }

  /**
   * Asks for input. While a guest is reading, the kernel asks before each time slice, and whenever
   * it is idle.
   *
   * @param now the virtual time
   * @param idleNanoseconds how long the kernel has nothing else to do: zero while threads can run
   * @return 1 to {@code maxBytes} bytes, none at the end of input, or null if there is nothing yet
   */
  byte @Nullable [] read(Request request, long now, long idleNanoseconds);
}
