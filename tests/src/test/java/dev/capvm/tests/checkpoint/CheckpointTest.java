package dev.capvm.tests.checkpoint;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.capvm.kernel.BootOptions;
import dev.capvm.kernel.Checkpoint;
import dev.capvm.kernel.Ending;
import dev.capvm.kernel.Kernel;
import dev.capvm.kernel.boot.BootImage;
import dev.capvm.kernel.event.Event;
import dev.capvm.kernel.event.Observer;
import dev.capvm.kernel.service.ConsoleDevice;
import dev.capvm.manifest.Targets;
import dev.capvm.replay.BootPlan;
import dev.capvm.replay.conditions.Conditions;
import dev.capvm.replay.conditions.Injection;
import dev.capvm.replay.conditions.Injector;
import dev.capvm.replay.recording.Recorder;
import dev.capvm.replay.recording.RecordingFile;
import dev.capvm.schema.abi.Console;
import java.io.IOException;
import java.io.OutputStream;
import java.lang.reflect.RecordComponent;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.Objects;
import java.util.Random;
import java.util.Set;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** A restored machine does just what the original did, for every example image. */
class CheckpointTest {
  private static final Path IMAGES = Path.of(System.getProperty("capvm.root"), "images");
  private static final int CHECKPOINTS = Integer.getInteger("capvm.checkpoints", 4);
  private static final int MOST_PREEMPTIONS = Integer.getInteger("capvm.preemptions", 60);
  private static final Conditions PLAIN = new Conditions(1, false, Set.of(), Conditions.UNLIMITED);

  /** Types at the console, and logs all output and events. It is saved along with the machine. */
  private static final class Log implements ConsoleDevice, Observer {
    private final List<String> lines = new ArrayList<>();
    private final byte[] input = "help\nrun /bin/hello\n".getBytes(UTF_8);
    private int typed;
    private int preemptions;

    @Override
    public void write(Console.Stream stream, byte[] bytes) {
      lines.add(stream + " " + new String(bytes, UTF_8));
    }

    @Override
    public byte[] read(Request request, long now, long idleNanoseconds) {
      int from = typed;
      typed = Math.min(input.length, from + Math.min(request.maxBytes(), 3));
      return Arrays.copyOfRange(input, from, typed);
    }

    @Override
    public void on(Event event) {
      StringBuilder line = new StringBuilder(event.getClass().getSimpleName());
      try {
        for (RecordComponent part : event.getClass().getRecordComponents()) {
          Object value = part.getAccessor().invoke(event);
          line.append(' ').append(value instanceof byte[] bytes ? Arrays.hashCode(bytes) : value);
        }
      } catch (ReflectiveOperationException e) {
        throw new LinkageError("an event cannot be read", e);
      }
      lines.add(line.toString());
      preemptions += event instanceof Event.Preempted ? 1 : 0;
    }

    @Override
    public boolean wantsTraffic() {
      return true;
    }

    BootOptions options(Conditions conditions) {
      return conditions.options(this, new Injector(conditions, () -> {})).observedBy(this);
    }

    /** Takes one step. An image that computes for long is halted early, to keep the test quick. */
    void step(Kernel kernel) {
      kernel.step();
      if (preemptions > MOST_PREEMPTIONS && kernel.ending() == null) {
        kernel.kill(Objects.requireNonNull(kernel.processes().find(1)));
      }
    }

    /** Runs to the end, and returns the whole log with the ending and the leak check. */
    List<String> finish(Kernel kernel) {
      while (kernel.ending() == null) {
        step(kernel);
      }
      lines.add(kernel.ending() + " at " + kernel.now() + ", leaking " + kernel.leaks());
      return List.copyOf(lines);
    }
  }

  static List<String> images() throws IOException {
    try (Stream<Path> files = Files.list(IMAGES)) {
      return files
          .map(file -> file.getFileName().toString())
          .filter(name -> name.endsWith(".toml"))
          .sorted()
          .toList();
    }
  }

  private static BootImage load(String name) throws Exception {
    return Targets.load(IMAGES.resolve(name), List.of(), warning -> {});
  }

  @ParameterizedTest
  @MethodSource("images")
  void aCopyFromAnyStepEndsAsTheOriginalDid(String name) throws Exception {
    checkCopies(load(name), PLAIN);
  }

  @Test
  void theRunQueueAndTheInjectorsGoBackWithTheMachine() throws Exception {
    BootImage image = load("supervision.toml");
    for (long seed = 1; seed <= 3; seed++) {
      checkCopies(
          image, new Conditions(seed, true, Set.of(Injection.values()), Conditions.UNLIMITED));
    }
  }

  @Test
  void aReplayGoesBackWithTheMachine(@TempDir Path folder) throws Exception {
    BootPlan plan = BootPlan.load(IMAGES.resolve("shell.toml"), List.of(), warning -> {});
    List<String> complaints = new ArrayList<>();
    BootPlan.LimitListener limits = (status, message) -> complaints.add(message);
    Path file = folder.resolve("shell.rec");
    Recorder recorder = new Recorder(new Log(), () -> {});
    try (BootPlan.Boot boot = plan.boot(recorder, limits, options -> options.observedBy(recorder));
        OutputStream out = Files.newOutputStream(file)) {
      Ending ending = boot.kernel().run();
      RecordingFile.write(
          recorder.finish(file, plan.subject(), plan.conditions(), ending, boot.kernel().now()),
          out);
    }

    try (BootPlan.Boot boot = plan.replaying(file).boot(new Log(), limits, options -> options)) {
      Kernel kernel = boot.kernel();
      List<Checkpoint> checkpoints = new ArrayList<>();
      for (int step = 0; kernel.ending() == null; step++, kernel.step()) {
        if (step % 100 == 0) {
          checkpoints.add(kernel.checkpoint(Objects.requireNonNull(boot.replayer())));
        }
      }
      long end = kernel.now();
      assertThat(checkpoints).hasSizeGreaterThan(1);
      for (Checkpoint checkpoint : checkpoints) {
        kernel.restore(checkpoint);
        boot.checkEnding(kernel.run());
        assertThat(kernel.now()).isEqualTo(end);
      }
    }
    assertThat(complaints).isEmpty();
  }

  private static void checkCopies(BootImage image, Conditions conditions) throws Exception {
    int steps = 0;
    List<String> expected;
    Log original = new Log();
    try (Kernel kernel = Kernel.boot(image, original.options(conditions))) {
      for (; kernel.ending() == null; steps++) {
        original.step(kernel);
      }
      expected = original.finish(kernel);
    }

    Random random = new Random(steps);
    Log log = new Log();
    try (Kernel kernel = Kernel.boot(image, log.options(conditions))) {
      kernel.preloadCode();
      List<Checkpoint> checkpoints = new ArrayList<>();
      int step = 0;
      for (int chosen : random.ints(CHECKPOINTS, 0, steps).sorted().toArray()) {
        for (; step < chosen; step++) {
          log.step(kernel);
        }
        checkpoints.add(kernel.checkpoint(log));
      }
      assertThat(log.finish(kernel)).as("the run that was copied").isEqualTo(expected);

      Collections.shuffle(checkpoints, random);
      for (Checkpoint checkpoint : checkpoints) {
        kernel.restore(checkpoint);
        assertThat(kernel.ending()).isNull();
        assertThat(log.finish(kernel)).as("from %d ns", checkpoint.time()).isEqualTo(expected);
      }
    }
  }

  @Test
  void aRunFromACheckpointDependsOnItsSeedAndNotOnEarlierRuns() throws Exception {
    Log log = new Log();
    try (Kernel kernel = Kernel.boot(load("race.toml"), log.options(PLAIN))) {
      Checkpoint start = kernel.checkpoint(log);
      List<List<String>> runs = new ArrayList<>();
      for (long seed : new long[] {2, 3, 2}) {
        kernel.restore(start);
        kernel.reseed(seed);
        kernel.continueWith(
            log.options(new Conditions(seed, true, Set.of(), Conditions.UNLIMITED)));
        runs.add(log.finish(kernel));
      }
      assertThat(runs.get(0)).isEqualTo(runs.get(2)).isNotEqualTo(runs.get(1));
    }
  }
}
