package dev.capvm.cli;

import dev.capvm.common.text.Text;
import dev.capvm.inspect.code.DebugInfoCache;
import dev.capvm.inspect.report.Crash;
import dev.capvm.inspect.report.QuotaRefusal;
import dev.capvm.kernel.Kernel;
import dev.capvm.kernel.event.Event;
import dev.capvm.kernel.event.ProcessInfo;
import java.util.Locale;
import java.util.Optional;
import picocli.CommandLine.ITypeConverter;
import picocli.CommandLine.TypeConversionException;

/**
 * One value of {@code --dump-on}.
 *
 * @param process a pid or a name; empty for any process
 */
record DumpTrigger(Kind kind, String process) {
  static final DumpTrigger ANY_CRASH = new DumpTrigger(Kind.CRASH, "");

  enum Kind {
    CRASH,
    EXIT,
    QUOTA
  }

  boolean needsTraffic() {
    return kind == Kind.QUOTA;
  }

  /** Such as "at a fault", if the event is one that this waits for. */
  Optional<String> occasion(Kernel kernel, Event event, DebugInfoCache programs) {
    if (!concerns(event.process())) {
      return Optional.empty();
    }
    return switch (kind) {
      case CRASH -> Crash.of(kernel, event, programs).map(Crash::occasion);
      case EXIT ->
          Optional.of(event)
              .filter(Event.Exited.class::isInstance)
              .map(exit -> "at the exit of " + Text.process(exit.process()));
      case QUOTA ->
          QuotaRefusal.reasonOf(event)
              .map(reason -> "at a refusal to " + Text.process(event.process()) + ": " + reason);
    };
  }

  private boolean concerns(ProcessInfo other) {
    return process.isEmpty()
        || process.equals(other.name())
        || process.equals(String.valueOf(other.pid()));
  }

  static final class Converter implements ITypeConverter<DumpTrigger> {
    @Override
    public DumpTrigger convert(String text) {
      if (!text.matches("(crash|exit|quota)(:.+)?")) {
        throw new TypeConversionException(
            Text.quote(text) + " is not crash, exit or quota, with or without :PROCESS");
      }
      String[] parts = text.split(":", 2);
      return new DumpTrigger(
          Kind.valueOf(parts[0].toUpperCase(Locale.ROOT)), parts.length == 1 ? "" : parts[1]);
    }
  }
}
