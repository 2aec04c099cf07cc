package dev.capvm.bench;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;

/** One side of a comparison. */
interface Side {
  /** Starts whatever stays alive between samples. */
  Launch launch() throws IOException;

  record Sample(double nanoseconds, long checksum) {}

  interface Launch extends AutoCloseable {
    /** Does the work once. */
    Sample sample() throws IOException;

    @Override
    default void close() throws IOException {}
  }

  /**
   * A program that stays alive and is asked for work. The last request is the timed one, and the
   * others prepare for it. The time of an exchange that asks for nothing is subtracted.
   */
  static Side asking(List<String> command, String... requests) {
    List<String> all = List.of(requests);
    int last = all.size() - 1;
    return () -> new Dialogue(command, all.subList(0, last), List.of(all.get(last)));
  }

  /** The same for several timed requests. A sample is the geometric mean of their times. */
  static Side askingEach(List<String> command, List<String> requests) {
    return () -> new Dialogue(command, List.of(), requests);
  }

  /** A whole command, from start to exit, which must print {@code expected}. */
  static Side running(List<String> command, String expected) {
    return () ->
        () -> {
          long start = System.nanoTime();
          try (ChildProcess child = new ChildProcess(command)) {
            String output = child.finish();
            if (!output.contains(expected)) {
              throw new BenchException(
                  String.join(" ", command) + " did not print " + expected + "\n" + output);
            }
            return new Sample((double) (System.nanoTime() - start), 1);
          }
        };
  }

  /** A whole command that prints a checksum, less the time of {@code baseline}, which does too. */
  static Side beyond(List<String> baseline, List<String> command) {
    return () ->
        () -> {
          double startUp = answered(baseline).nanoseconds();
          Sample whole = answered(command);
          return new Sample(whole.nanoseconds() - startUp, whole.checksum());
        };
  }

  private static Sample answered(List<String> command) throws IOException {
    long start = System.nanoTime();
    try (ChildProcess child = new ChildProcess(command)) {
      long checksum = child.answer();
      child.finish();
      return new Sample((double) (System.nanoTime() - start), checksum);
    }
  }

  /** The launch of {@link #asking}. */
  final class Dialogue implements Launch {
    private static final int IDLE_EXCHANGES = 5;

    private final ChildProcess child;
    private final List<String> requests;

    private Dialogue(List<String> command, List<String> preparations, List<String> requests)
        throws IOException {
      child = ChildProcess.ready(command);
      this.requests = requests;
      for (String preparation : preparations) {
        child.ask(preparation);
      }
    }

    @Override
    public Sample sample() throws IOException {
      List<Double> idle = new ArrayList<>();
      for (int i = 0; i < IDLE_EXCHANGES; i++) {
        idle.add(time("idle 0").nanoseconds());
      }
      List<Double> times = new ArrayList<>();
      long checksum = 0;
      for (String request : requests) {
        Sample gross = time(request);
        times.add(gross.nanoseconds() - new Series(idle).median());
        checksum += gross.checksum();
      }
      return new Sample(
          times.size() == 1 ? times.get(0) : new Series(times).geometricMean(), checksum);
    }

    private Sample time(String line) throws IOException {
      long start = System.nanoTime();
      long checksum = child.ask(line);
      return new Sample((double) (System.nanoTime() - start), checksum);
    }

    @Override
    public void close() throws IOException {
      try (child) {
        child.dismiss();
      }
    }
  }
}
