package dev.capvm.bench;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;

/** Measures capvm's resident memory, in bytes, while its guest waits for the next request. */
record Footprints(CommandLines commands) {
  private static final int NOTHING_EXIT_CODE = 7;
  private static final int PAGES_PER_MIB = 256;
  private static final int PEAK_RUNS = 5;

  /** Resident memory before and after some work. */
  record Change(double before, double after) {
    double growth() {
      return after - before;
    }
  }

  private record Step(String request, long checksum) {}

  /** From one server to {@code count} more. */
  Change servers(int count) throws IOException {
    return across(new Step("populate 1", 1), new Step("populate " + (count + 1), count + 1));
  }

  /** From after {@code early} spawns to after {@code total}. */
  Change spawns(long early, long total) throws IOException {
    return across(spawn(early), spawn(total - early));
  }

  /** From 1 MiB touched to {@code mebibytes} more. */
  Change touching(int mebibytes) throws IOException {
    return across(touch(1), touch(mebibytes));
  }

  Series defaultImagePeak() throws IOException {
    List<String> command = new ArrayList<>(List.of("/usr/bin/time", "--format", "= %M"));
    command.addAll(commands.defaultImage());
    List<Double> peaks = new ArrayList<>();
    for (int i = 0; i < PEAK_RUNS; i++) {
      try (ChildProcess child = new ChildProcess(command)) {
        peaks.add(1024.0 * child.answer());
        child.finish();
      }
    }
    return new Series(peaks);
  }

  private static Step spawn(long count) {
    return new Step("spawn " + count, NOTHING_EXIT_CODE * count);
  }

  private static Step touch(long mebibytes) {
    return new Step("touch " + mebibytes, PAGES_PER_MIB * mebibytes);
  }

  private Change across(Step first, Step second) throws IOException {
    try (ChildProcess child = ChildProcess.ready(commands.operations())) {
      Change change = new Change(residentAfter(child, first), residentAfter(child, second));
      child.dismiss();
      return change;
    }
  }

  private static double residentAfter(ChildProcess child, Step step) throws IOException {
    long checksum = child.ask(step.request());
    if (checksum != step.checksum()) {
      throw new BenchException(step.request() + " gave " + checksum + ", not " + step.checksum());
    }
    return (double) child.residentBytes();
  }
}
