package dev.capvm.api;

import dev.capvm.common.ExitCodes;
import dev.capvm.replay.explore.Report;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;

/** What a finished {@link Exploration} found. Immutable. */
public final class Findings {
  /** Runs that fail alike. */
  public static final class Failure {
    private final Report.Group group;

    private Failure(Report.Group group) {
      this.group = group;
    }

    /** One line, such as "bank exits with 1". */
    public String summary() {
      return group.summary();
    }

    public long runs() {
      return group.runs();
    }

    /** The shrunk run, which {@link Capvm#of} takes. A failure of the plain run needs none. */
    public Optional<Path> recording() {
      return Optional.ofNullable(group.recording());
    }

    /**
     * The summary, the forced switches with their source lines, and the command to reproduce it.
     */
    @Override
    public String toString() {
      return group.text();
    }
  }

  private final Report report;

  Findings(Report report) {
    this.report = report;
  }

  /** Whether {@code capvm explore} would exit with 0. */
  public boolean passed() {
    return report.exitStatus() == ExitCodes.OK;
  }

  /** Throws an {@link AssertionError} with the whole report, unless it {@link #passed}. */
  public void assertPassed() {
    if (!passed()) {
      throw new AssertionError(toString());
    }
  }

  public long runs() {
    return report.runs();
  }

  /** One for each way in which runs failed, in the order in which they were found. */
  public List<Failure> failures() {
    return report.groups().stream().map(Failure::new).toList();
  }

  /** What {@code capvm explore} would print. */
  @Override
  public String toString() {
    return report.text();
  }
}
