package dev.capvm.cli.run;

import dev.capvm.common.file.InputFile;
import dev.capvm.common.text.Text;
import dev.capvm.debugger.console.Host;
import dev.capvm.debugger.engine.DebugException;
import dev.capvm.inspect.dump.Dump;
import dev.capvm.inspect.snapshot.Snapshot;
import java.io.IOException;
import java.nio.file.InvalidPathException;
import java.nio.file.Path;

/** What the console and the GDB stub both need from the host. */
public final class Debugging {
  private Debugging() {}

  /** Writes the dumps that a user asks for by name. */
  public static Host.Dumper dumper() {
    return (kernel, name) -> {
      try {
        Path file = Path.of(name);
        Dump.write(Snapshot.of(kernel), file);
      } catch (InvalidPathException e) {
        throw new DebugException(Text.quote(name) + " cannot be the name of a file");
      } catch (IOException e) {
        throw new DebugException(Text.safe(name + ": cannot be written: " + InputFile.reason(e)));
      }
    };
  }
}
