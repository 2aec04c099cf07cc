package dev.capvm.cli.run;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowableOfType;

import dev.capvm.cli.Cli;
import dev.capvm.cli.host.Streams;
import dev.capvm.debugger.engine.Engine;
import dev.capvm.debugger.engine.KernelFailure;
import dev.capvm.kernel.BootOptions;
import dev.capvm.kernel.Ending;
import dev.capvm.kernel.event.Event;
import dev.capvm.replay.BootPlan;
import dev.capvm.replay.FailureRecorder;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.InputStream;
import java.io.OutputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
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
    return options.observedBy(KernelThreadTest::failAtHello);
  }

  private static void failAtHello(Event event) {
    if (isHelloStarting(event)) {
      throw new IllegalStateException("a bug at " + event.time());
    }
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
      failure = assertThatThrownBy(() -> thread.run()).actual().getMessage();
      said = recorder.save(thread.kernel().now());
    }

    Path recording = recordingIn(said);
    try (Session session = session("");
        KernelThread thread =
            new KernelThread(session, plan(recording), KernelThreadTest::failingAtHello)) {
      assertThatThrownBy(() -> thread.run()).hasMessage(failure).hasMessageContaining("a bug");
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

      assertThat(thread.run()).isNull();
      recording.finish(null, thread.kernel().now());
    } finally {
      stepMayEnd.release();
    }

    Cli replay = Cli.capvm("run", file);
    assertThat(replay.err()).contains("the recorded run was stopped here");
    assertThat(replay.status()).isEqualTo(124);
  }

  @Test
  void aTimeOutDoesNotDescribeAKernelThatIsStillInItsStep() throws Exception {
    BootPlan plan = plan(SHELL);
    Semaphore stepMayEnd = new Semaphore(0);
    ByteArrayOutputStream said = new ByteArrayOutputStream();
    InputStream typed = new ByteArrayInputStream(TYPED.getBytes(UTF_8));
    try (Session session = new Session(new Streams(typed, said, said, false));
        KernelThread thread = new KernelThread(session, plan, options -> options)) {
      thread
          .kernel()
          .observe(
              event -> {
                if (isHelloStarting(event)) {
                  session.limit(Duration.ofMillis(1));
                  stepMayEnd.acquireUninterruptibly();
                }
              });

      assertThat(thread.run()).isNull();
      assertThat(session.finish(new Ending.Interrupted(), plan.image())).isEqualTo(124);
    } finally {
      stepMayEnd.release();
    }
    assertThat(said.toString(UTF_8)).endsWith("timed out after 0.001 s\n");
  }

  @Test
  void aFailureUnderTheDebuggerLeavesARecordingThatRepeatsIt() throws Exception {
    KernelFailure failure;
    try (Session session = session(TYPED);
        Engine engine = new Engine(plan(SHELL), session.console(), List.of())) {
      engine.goToLine(30);
      engine.goToLine(10);
      engine.listen(KernelThreadTest::failAtHello);
      failure = catchThrowableOfType(KernelFailure.class, engine::proceed);
    }

    Path recording = recordingIn(failure.getMessage());
    try (Session session = session("");
        KernelThread thread =
            new KernelThread(session, plan(recording), KernelThreadTest::failingAtHello)) {
      assertThatThrownBy(thread::run).hasMessage(failure.getCause().getMessage());
    } finally {
      Files.delete(recording);
    }
  }

  private static Path recordingIn(String message) {
    return Path.of(message.substring(message.indexOf("capvm run ") + "capvm run ".length()));
  }
}
