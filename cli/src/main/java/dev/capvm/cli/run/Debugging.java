package dev.capvm.cli.run;

import dev.capvm.common.file.InputFile;
import dev.capvm.common.file.OutputFile;
import dev.capvm.common.file.RefusedException;
import dev.capvm.common.text.Text;
import dev.capvm.common.text.Words;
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

  /** Writes dumps, but never over the target. */
  public static Host.Dumper dumper(Path target) {
    return (kernel, name) -> {
      try {
        Path file = Path.of(name);
        OutputFile.requireDistinct(file, target);
        Dump.write(Snapshot.of(kernel), file);
      } catch (RefusedException e) {
        throw new DebugException(String.valueOf(e.getMessage()));
      } catch (InvalidPathException e) {
        throw new DebugException(Text.quote(name) + " cannot be the name of a file");
      } catch (IOException e) {
        throw new DebugException(Words.safe(name + ": cannot be written: " + InputFile.reason(e)));
      }
    };
  }
}
