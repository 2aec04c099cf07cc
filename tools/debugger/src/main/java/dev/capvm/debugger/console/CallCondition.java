package dev.capvm.debugger.console;

import dev.capvm.debugger.engine.DebugException;
import dev.capvm.kernel.event.Event;
import dev.capvm.schema.dynamic.Catalog;
import dev.capvm.schema.dynamic.Limits;
import dev.capvm.schema.dynamic.Value;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import java.util.function.BiPredicate;
import java.util.function.Predicate;
import java.util.regex.MatchResult;
import java.util.regex.Pattern;

/**
 * What follows {@code if} in a catchpoint: comparisons of a call's arguments, joined by {@code and}
 * and {@code or}, of which {@code and} binds tighter.
 */
final class CallCondition {
  /** Enough for all of a message, so that a long text does not equal its own start. */
  static final Limits LIMITS = new Limits(1 << 16, 64, 1 << 16, 1 << 24);

  private static final Pattern TOKEN =
      Pattern.compile("\"(?:[^\"\\\\]++|\\\\.)*+\"|[=!<>]=?|&&|\\|\\||[^\\s=!<>&|\"]+|\\S");

  /** One of these must hold, in all its parts. */
  private final List<List<ArgumentComparison>> alternatives = new ArrayList<>();

  CallCondition(String text) {
    List<String> tokens = TOKEN.matcher(text).results().map(MatchResult::group).toList();
    if (tokens.size() % 4 != 3) {
      throw malformed(text);
    }
    for (int i = 0; i < tokens.size(); i += 4) {
      String joint = i == 0 ? "or" : tokens.get(i - 1);
      if (joint.equals("or") || joint.equals("||")) {
        alternatives.add(new ArrayList<>());
      } else if (!joint.equals("and") && !joint.equals("&&")) {
        throw malformed(text);
      }
      alternatives
          .get(alternatives.size() - 1)
          .add(new ArgumentComparison(tokens.get(i), tokens.get(i + 1), tokens.get(i + 2)));
    }
  }

  private static DebugException malformed(String text) {
    return new DebugException(
        CommandArguments.quote(text)
            + " is not a condition\n  write one such as: amount > 100 and to == \"bob\"");
  }

  /** Refuses a comparison that fits none of the methods, as it could never stop the run. */
  void requireFit(List<Catalog.Entry> methods) {
    for (List<ArgumentComparison> all : alternatives) {
      for (ArgumentComparison comparison : all) {
        List<ArgumentComparison.Misfit> misfits = new ArrayList<>();
        for (Catalog.Entry method : methods) {
          try {
            var unused = comparison.bind(method);
          } catch (ArgumentComparison.Misfit misfit) {
            misfits.add(misfit);
          }
        }
        if (misfits.size() == methods.size()) {
          throw new DebugException(
              misfits.stream()
                  .max(Comparator.comparingInt(ArgumentComparison.Misfit::nearness))
                  .map(Throwable::getMessage)
                  .orElse("that interface has no methods, so nothing can be compared"));
        }
      }
    }
  }

  /** The test for calls of one method. A comparison that does not fit the method is false. */
  Predicate<Event.Called> of(Catalog.Entry method) {
    BiPredicate<Event.Called, Value> any = null;
    for (List<ArgumentComparison> all : alternatives) {
      Optional<BiPredicate<Event.Called, Value>> test = bindAll(all, method);
      if (test.isPresent()) {
        any = any == null ? test.get() : any.or(test.get());
      }
    }
    BiPredicate<Event.Called, Value> whole = any;
    return whole == null
        ? call -> false
        : call -> whole.test(call, method.decodeParams(ByteBuffer.wrap(call.message()), LIMITS));
  }

  private static Optional<BiPredicate<Event.Called, Value>> bindAll(
      List<ArgumentComparison> comparisons, Catalog.Entry method) {
    List<BiPredicate<Event.Called, Value>> tests = new ArrayList<>();
    try {
      for (ArgumentComparison comparison : comparisons) {
        tests.add(comparison.bind(method));
      }
    } catch (ArgumentComparison.Misfit misfit) {
      return Optional.empty();
    }
    return tests.stream().reduce(BiPredicate::and);
  }
}
