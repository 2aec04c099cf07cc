package dev.capvm.machine.differential;

import static dev.capvm.machine.differential.CpuSnapshot.COMPLETED;
import static dev.capvm.machine.differential.CpuSnapshot.RFLAGS;
import static dev.capvm.machine.differential.CpuSnapshot.RIP;
import static dev.capvm.machine.differential.CpuSnapshot.X87_STATUS;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.SplittableRandom;
import java.util.TreeMap;
import java.util.regex.Pattern;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/**
 * Runs every form of instruction on the host's processor and on ours, from the same random states,
 * and compares all that the architecture defines.
 */
class DifferentialTest {
  private static final long SEED = Long.getLong("capvm.fuzz.seed", 0);
  private static final int SCALE = Integer.getInteger("capvm.fuzz.scale", 1);

  /** Selects forms by the names that a failure gives them. */
  private static final Pattern FORMS = Pattern.compile(System.getProperty("capvm.fuzz.forms", ""));

  private final byte[] code = new byte[CpuSnapshot.PAGE];
  private final VirtualCpu ours;

  private final Map<Form, String> differences = new LinkedHashMap<>();
  private final Map<Integer, Integer> vectors = new TreeMap<>();
  private final Set<Form> completed = new HashSet<>();

  DifferentialTest() {
    Arrays.fill(code, (byte) 0xcc);
    ours = new VirtualCpu(code, Trial.constants());
  }

  @AfterEach
  void close() {
    ours.close();
  }

  @Test
  void everyInstructionDoesWhatTheHostsCpuDoes(@TempDir Path folder) throws IOException {
    SplittableRandom seeds = new SplittableRandom(SEED);
    try (HostCpu host = new HostCpu(folder, code, Trial.constants())) {
      List<Trial> batch = new ArrayList<>();
      for (Form form : Form.all()) {
        boolean comparable = form.feature().isEmpty() || host.has(form.feature());
        if (form.isRefused() || form.hasNoPeer() || !comparable) {
          continue;
        }
        boolean selected = FORMS.matcher(form.toString()).find();
        for (int i = 0; i < trialsOf(form); i++) {
          long seed = seeds.nextLong();
          if (selected) {
            batch.add(Trial.of(form, seed));
          }
          if (batch.size() == HostCpu.BATCH) {
            compare(host, batch);
          }
        }
      }
      compare(host, batch);
    }
    System.out.printf(
        "fuzz: seed %d against the host's CPU; %d forms ran to their end; trials by vector: %s%n",
        SEED, completed.size(), vectors);
    assertThat(differences.values().stream().limit(20))
        .as("the first differences, of %d forms with any", differences.size())
        .isEmpty();
    if (FORMS.pattern().isEmpty()) {
      assertThat(completed).hasSizeGreaterThan(6000);
      assertThat(vectors.keySet()).containsExactly(0, 3, 6, 13, 14, 16, 19);
    }
  }

  /** So the test above leaves out nothing that a guest can run, but for what has no peer. */
  @Test
  void everyFormThatIsNotComparedIsRefused() {
    for (Form form : Form.all()) {
      if (form.isRefused()) {
        Trial trial = Trial.of(form, SEED + form.toString().hashCode());
        assertThat(ours.run(trial.start, false).word(RIP)).as("%s", trial).isEqualTo(Trial.START);
      }
    }
  }

  /** A prefix that has no meaning for an instruction gets few trials, and arithmetic gets many. */
  private static int trialsOf(Form form) {
    boolean ignored =
        form.isX87()
            ? form.prefix() != 0 || form.wide()
            : form.prefix() >= 0xf2 && !form.isSse() && !form.isString();
    return SCALE * (ignored ? 1 : form.isFloatingPoint() ? 60 : 5);
  }

  private void compare(HostCpu host, List<Trial> batch) throws IOException {
    List<CpuSnapshot> outcomes = new ArrayList<>();
    for (Trial trial : batch) {
      CpuSnapshot prelude = trial.prelude();
      trial.start.buffer.putLong(RFLAGS, ours.flagsAt(prelude, Trial.START));
      host.send(trial.start);
      outcomes.add(ours.run(prelude, trial.stepping));
    }
    List<CpuSnapshot> expected = new ArrayList<>();
    for (int i = 0; i < batch.size(); i++) {
      expected.add(host.receive());
    }
    for (int i = 0; i < batch.size(); i++) {
      judge(batch.get(i), finishRemainder(host, batch.get(i), expected.get(i)), outcomes.get(i));
    }
    batch.clear();
  }

  /** Hardware may leave fprem and fprem1 part done, for the program to run them again. */
  private static CpuSnapshot finishRemainder(HostCpu host, Trial trial, CpuSnapshot outcome)
      throws IOException {
    int code = trial.form.x87Code();
    while ((code == 0xd9f5 || code == 0xd9f8)
        && outcome.vector() == COMPLETED
        && (outcome.halfword(X87_STATUS) & 0x480) == 0x400) {
      outcome.buffer.putLong(RIP, Trial.START);
      host.send(outcome);
      outcome = host.receive();
    }
    return outcome;
  }

  private void judge(Trial trial, CpuSnapshot expected, CpuSnapshot actual) {
    vectors.merge(expected.vector(), 1, Integer::sum);
    if (expected.vector() == COMPLETED) {
      completed.add(trial.form);
    }
    Leeway.excuse(trial, expected, actual);
    List<String> lines = expected.differences(trial.start, actual);
    if (!lines.isEmpty()) {
      differences.putIfAbsent(trial.form, trial + "\n  " + String.join("\n  ", lines));
    }
  }
}
