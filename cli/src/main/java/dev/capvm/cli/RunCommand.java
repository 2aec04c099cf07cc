package dev.capvm.cli;

import dev.capvm.cli.host.Streams;
import dev.capvm.cli.run.Attachment;
import dev.capvm.cli.run.Session;
import dev.capvm.common.file.RefusedException;
import dev.capvm.debugger.engine.Engine;
import dev.capvm.debugger.gdb.GdbServer;
import dev.capvm.kernel.BootOptions;
import dev.capvm.kernel.Ending;
import dev.capvm.kernel.Kernel;
import dev.capvm.kernel.boot.BootImage;
import dev.capvm.kernel.event.Observer;
import dev.capvm.replay.BootPlan;
import java.util.List;
import java.util.concurrent.Callable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;

@Command(
    name = "run",
    description = "Boot a system or one program, and run it to its end.",
    footer = {
      "%nExits with the guest's status, or 122 for a broken rule, 123 for a deadlock,",
      "124 for a time-out, and 125 for refused input."
    })
final class RunCommand implements Callable<Integer> {
  private final Streams streams;
  private final Interrupts interrupts;

  @Mixin private final TargetArguments target = new TargetArguments();

  @Mixin private final BootFlags flags = new BootFlags();
  @Mixin private final RecordFlag recordFlag = new RecordFlag();
  @Mixin private final TraceFlags traceFlags = new TraceFlags();
  @Mixin private final DumpFlag dumpFlag = new DumpFlag();
  @Mixin private final GdbFlag gdbFlag = new GdbFlag();
  @Mixin private final TimeoutFlag timeout = new TimeoutFlag();

  RunCommand(Streams streams, Interrupts interrupts) {
    this.streams = streams;
    this.interrupts = interrupts;
  }

  @Override
  public Integer call() throws RefusedException {
    BootPlan plan = flags.apply(target.load(streams));
    BootImage image = plan.image();
    try (Session session = new Session(streams);
        Attachment recording = recordFlag.open(plan, session);
        Attachment trace = traceFlags.open(target.file(), image, session)) {
      interrupts.onInterrupt(session::interrupt);
      timeout.applyTo(session);
      if (gdbFlag.isGiven()) {
        return session.finish(underGdb(plan, session, trace), image);
      }
      try (BootPlan.Boot boot =
              session.boot(plan, options -> trace.attachTo(recording.attachTo(options)));
          DumpFlag.Watch dump = dumpFlag.watch(boot.kernel(), session)) {
        Kernel kernel = boot.kernel();
        Ending ending = kernel.run();
        dump.finish(ending);
        boot.checkEnding(ending);
        recording.finish(ending, kernel.now());
        trace.finish(ending, kernel.now());
        return session.finish(ending, image);
      }
    }
  }

  /** The trace hears each event once, however often GDB takes the run past it. */
  private Ending underGdb(BootPlan plan, Session session, Attachment trace)
      throws RefusedException {
    if (recordFlag.file() != null) {
      throw new RefusedException(
          "--record",
          "GDB can change a run in ways that no recording keeps",
          "record without --gdb, then run the recording with it");
    }
    List<Observer> listeners =
        trace.attachTo(new BootOptions(0, session.console(), List.of())).observers();
    try (GdbServer server = gdbFlag.listen();
        Engine engine = GdbFlag.boot(plan, session, listeners);
        DumpFlag.Watch dump = dumpFlag.watch(engine::kernel, engine::listen, session)) {
      Ending ending = GdbFlag.serve(server, engine, target.file(), session);
      dump.finish(ending);
      trace.finish(ending, engine.kernel().now());
      return ending;
    }
  }
}
