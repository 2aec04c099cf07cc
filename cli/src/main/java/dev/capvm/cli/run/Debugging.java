package dev.capvm.cli.run;

import dev.capvm.common.file.InputFile;
import dev.capvm.common.file.OutputFile;
import dev.capvm.common.file.RefusedException;
import dev.capvm.common.text.Text;
import dev.capvm.common.text.Words;
import dev.capvm.debugger.console.Host;
import dev.capvm.debugger.engine.Booter;
import dev.capvm.debugger.engine.DebugException;
import dev.capvm.debugger.engine.Stop;
import dev.capvm.inspect.dump.Dump;
import dev.capvm.inspect.snapshot.Snapshot;
import dev.capvm.kernel.Kernel;
import dev.capvm.kernel.boot.BootException;
import dev.capvm.kernel.boot.BootImage;
import dev.capvm.kernel.event.Observer;
import dev.capvm.kernel.service.ConsoleDevice;
import dev.capvm.manifest.TargetKind;
import dev.capvm.replay.BootPlan;
import java.io.IOException;
import java.nio.file.InvalidPathException;
import java.nio.file.Path;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.function.Consumer;

/** What the console and the GDB stub both need from the host. */
public final class Debugging {
  private Debugging() {}

  /** Boots an image by a plan, as often as going backwards takes. */
  public static Booter booter(Path source, BootImage image, BootPlan plan) throws RefusedException {
    var services = image.manifest().getServices();
    Optional<String> program = Optional.empty();
    for (var service : services) {
      if (service.getMain() && (services.size() == 1 || TargetKind.of(source) == TargetKind.ELF)) {
        program = Optional.of(service.getName().toString());
      }
    }
    return new PlannedBoots(source, image, plan, program);
  }

  private record PlannedBoots(Path source, BootImage image, BootPlan plan, Optional<String> program)
      implements Booter {
    @Override
    public Boot boot(ConsoleDevice console, Observer observer, Consumer<Stop.Braked> brake) {
      BootPlan.Boot boot =
          plan.boot(
              console,
              List.of(observer),
              (status, text) -> brake.accept(new Stop.Braked(status, text)));
      try {
        Kernel kernel = Kernel.boot(image, boot.options());
        return new Boot(
            kernel, () -> boot.ended(Objects.requireNonNull(kernel.ending()), kernel.now()));
      } catch (BootException e) {
        throw new DebugException(Words.safe(source + ": " + e.getMessage()));
      }
    }
  }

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
