package dev.capvm.cli.run;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.capvm.cli.Cli;
import dev.capvm.cli.host.Streams;
import dev.capvm.kernel.BootOptions;
import dev.capvm.kernel.event.Event;
import dev.capvm.replay.BootPlan;
import dev.capvm.replay.FailureRecorder;
import java.io.ByteArrayInputStream;
import java.io.OutputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.Semaphore;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;

/** No guest can be relied on to break or stall the kernel, so an observer inside its step does. */
@Timeout(value = 120, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class KernelThreadTest {
  private static final Path SHELL = Cli.ROOT.resolve("images/shell.toml");
  private static final String TYPED = "run hello console\n";

  private static Session session(String input) {
    OutputStream nowhere = OutputStream.nullOutputStream();
    return new Session(
        new Streams(new ByteArrayInputStream(input.getBytes(UTF_8)), nowhere, nowhere, false));
  }

  private static BootPlan plan(Path target) throws Exception {
    return BootPlan.load(target, List.of(), warning -> {});
  }

  private static boolean isHelloStarting(Event event) {
    return event instanceof Event.Spawned && event.process().name().equals("hello");
  }

  private static BootOptions failingAtHello(BootOptions options) {
    return options.observedBy(
        event -> {
          if (isHelloStarting(event)) {
            throw new IllegalStateException("a bug at " + event.time());
          }
        });
  }

  @Test
  void aFailureOfTheKernelLeavesARecordingThatRepeatsIt() throws Exception {
    BootPlan plan = plan(SHELL);
    FailureRecorder recorder = new FailureRecorder(plan);
    String failure;
    String said;
    try (Session session = session(TYPED);
        KernelThread thread =
            new KernelThread(
                session, plan, options -> failingAtHello(recorder.attachTo(options)))) {
      failure = assertThatThrownBy(() -> thread.run(false)).actual().getMessage();
      said = recorder.save(thread.kernel().now());
    }

    Path recording = Path.of(said.substring(said.indexOf("capvm run ") + "capvm run ".length()));
    try (Session session = session("");
        KernelThread thread =
            new KernelThread(session, plan(recording), KernelThreadTest::failingAtHello)) {
      assertThatThrownBy(() -> thread.run(false)).hasMessage(failure).hasMessageContaining("a bug");
      assertThat(Cli.capvm("run", recording).err()).contains("the recorded run was stopped here");
    } finally {
      Files.delete(recording);
    }
  }

  @Test
  void aStopDoesNotWaitForALongStepAndStillLeavesARecording(@TempDir Path folder) throws Exception {
    BootPlan plan = plan(SHELL);
    Path file = folder.resolve("cut.rec");
    Semaphore stepMayEnd = new Semaphore(0);
    try (Session session = session(TYPED);
        RecordingOutput recording = new RecordingOutput(file, plan, session);
        KernelThread thread = new KernelThread(session, plan, recording::attachTo)) {
      thread
          .kernel()
          .observe(
              event -> {
                if (isHelloStarting(event)) {
                  session.interrupt();
                  stepMayEnd.acquireUninterruptibly();
                }
              });

      assertThat(thread.run(false)).isNull();
      recording.finish(null, thread.kernel().now());
    } finally {
      stepMayEnd.release();
    }

    Cli replay = Cli.capvm("run", file);
    assertThat(replay.err()).contains("the recorded run was stopped here");
    assertThat(replay.status()).isEqualTo(124);
  }
}
