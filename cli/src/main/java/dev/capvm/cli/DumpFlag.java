package dev.capvm.cli;

import dev.capvm.cli.run.Session;
import dev.capvm.cli.run.Worker;
import dev.capvm.common.file.AtomicFile;
import dev.capvm.common.file.InputFile;
import dev.capvm.common.file.RefusedException;
import dev.capvm.common.text.Text;
import dev.capvm.inspect.code.DebugInfoCache;
import dev.capvm.inspect.dump.Dump;
import dev.capvm.inspect.snapshot.Snapshot;
import dev.capvm.kernel.Ending;
import dev.capvm.kernel.Kernel;
import dev.capvm.kernel.event.Event;
import dev.capvm.kernel.event.Observer;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** {@code --dump FILE}: writes the machine once, at the first moment that is worth a look. */
final class DumpFlag {
  @Option(
      names = "--dump",
      paramLabel = "FILE",
      description =
          "Save the machine at the first crash, a broken rule, a deadlock or a time-out, else at halt. Read it with capvm inspect.")
  private @Nullable Path file;

  @Option(
      names = "--dump-on",
      paramLabel = "WHEN",
      split = ",",
      hideParamSyntax = true,
      converter = DumpTrigger.Converter.class,
      description =
          "Dump at the first of these: crash (the default), exit or quota. Add :PROCESS for one process, as in exit:store.")
  private List<DumpTrigger> triggers = new ArrayList<>();

  /** Starts to watch a kernel that has not run yet. Without the option, the result does nothing. */
  Watch watch(Kernel kernel, Consumer<Observer> attach, Session session) throws RefusedException {
    Watch watch = new Watch(kernel, session);
    if (file != null) {
      try {
        watch.output = new AtomicFile(file);
      } catch (IOException e) {
        throw unwritable(file, e);
      }
      attach.accept(watch);
    } else if (!triggers.isEmpty()) {
      throw new RefusedException("--dump-on", "there is no file to dump to", "add --dump FILE");
    }
    return watch;
  }

  static RefusedException unwritable(Object file, IOException e) {
    return new RefusedException(
        file,
        "cannot be written: " + InputFile.reason(e),
        "name a file in a folder that you can write to, with room for it");
  }

  /** The dump of one run. A failure to write it lets the run go on, and is raised at the end. */
  final class Watch implements Observer, AutoCloseable {
    private final Kernel kernel;
    private final Session session;
    private final DebugInfoCache programs = new DebugInfoCache();

    /** Null once it is written. */
    private @Nullable AtomicFile output;

    private @Nullable IOException failure;

    private Watch(Kernel kernel, Session session) {
      this.kernel = kernel;
      this.session = session;
    }

    @Override
    public boolean wantsTraffic() {
      return triggers.stream().anyMatch(DumpTrigger::needsTraffic);
    }

    @Override
    public void on(Event event) {
      if (output == null) {
        return;
      }
      for (DumpTrigger trigger : triggers.isEmpty() ? List.of(DumpTrigger.ANY_CRASH) : triggers) {
        trigger.occasion(kernel, event, programs).ifPresent(this::write);
      }
      if (event instanceof Event.Exited && event.process().parentGuid() == null) {
        write("at halt"); // Init is still whole, and so is every process that it takes with it.
      }
    }

    /**
     * Writes the dump unless something earlier has.
     *
     * @param ending null if the run was left in the middle of a step, where no state is whole
     */
    void finish(@Nullable Ending ending) {
      if (ending == null) {
        if (output != null) {
          session.say(Worker.notWritten(Objects.requireNonNull(file)));
        }
      } else if (ending instanceof Ending.Deadlock) {
        write("at a deadlock");
      } else if (session.hasBrokenRule()) {
        write("at a broken rule");
      } else {
        write(session.hasTimedOut() ? "at a time-out" : "at an interruption");
      }
    }

    private void write(String occasion) {
      if (output == null) {
        return;
      }
      try (AtomicFile started = output) {
        output = null;
        Dump.write(Snapshot.of(kernel, occasion), started);
        session.say(Text.safe("capvm: wrote " + file + " " + occasion));
      } catch (IOException e) {
        failure = e;
      }
    }

    @Override
    public void close() throws RefusedException {
      try {
        if (output != null) {
          output.close();
        }
      } catch (IOException e) {
        failure = e;
      }
      if (failure != null) {
        throw unwritable(String.valueOf(file), failure);
      }
    }
  }
}
