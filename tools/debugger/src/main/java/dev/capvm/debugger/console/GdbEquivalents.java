package dev.capvm.debugger.console;

import java.util.Optional;
import java.util.Set;

/** What to type instead of the commands that GDB has and the console lacks. */
final class GdbEquivalents {
  private static final String USE_GDB = "use GDB: capvm run TARGET --gdb 1234";

  private GdbEquivalents() {}

  /** Empty if GDB has no such command either, or if the one to use is not {@code available}. */
  static Optional<String> advice(String word, Set<String> available) {
    Advice advice =
        switch (word.split("/", 2)[0]) {
          case "info", "i" -> new Advice("points", "try registers, threads, points, maps or ps");
          case "print", "p", "display" ->
              new Advice("memory", "try print NAME or registers; for expressions, " + USE_GDB);
          case "x" ->
              new Advice("memory", "it takes no format: x ADDRESS [LENGTH], or disassemble");
          case "up", "down", "frame" ->
              new Advice("focus", "backtrace lists the frames; to enter one, " + USE_GDB);
          case "until", "advance", "tbreak" ->
              new Advice("break", "try break WHERE, then continue");
          case "start", "restart" -> new Advice("goto", "goto start goes back to the beginning");
          default -> null;
        };
    return Optional.ofNullable(advice).filter(a -> available.contains(a.needs())).map(Advice::text);
  }

  private record Advice(String needs, String text) {}
}
