package dev.capvm.bench.conformance;

import java.io.IOException;
import java.util.Map;
import java.util.Optional;

/** A part of a yardstick that one command runs, such as a module's tests. */
interface Trial {
  /** What {@code ONLY} matches, as in {@code python/test_os}. */
  String name();

  /** It is asked for only if the trial is chosen, so it may build what it runs. */
  Command command() throws IOException;

  /** The cases that passed, each with any result that must be the same on both sides. */
  Map<String, String> passed(String output);

  /** How many of its yardstick's trials may share a machine. They must need the same files. */
  default int mostTogether() {
    return 1;
  }

  /** If a case ended the run that gave this output, a command that goes on after that case. */
  default Optional<Command> resume(String output) throws IOException {
    return Optional.empty();
  }
}
