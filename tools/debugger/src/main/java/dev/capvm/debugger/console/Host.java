package dev.capvm.debugger.console;

import dev.capvm.kernel.Kernel;
import java.util.function.Consumer;

/**
 * What commands need from outside the machine.
 *
 * @param out shows text, which has no final newline, in order with what guests write
 */
public record Host(Consumer<String> out, Dumper dumper) {
  /** Writes a dump, or throws a {@link DebugException}. */
  public interface Dumper {
    void dump(Kernel kernel, String file);
  }

  void say(String text) {
    out.accept(text);
  }
}
