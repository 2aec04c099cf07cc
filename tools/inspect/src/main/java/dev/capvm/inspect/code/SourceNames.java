package dev.capvm.inspect.code;

import dev.capvm.inspect.code.Symbols.Symbol;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;
import java.util.stream.Stream;

/** Finds functions and variables by the names that their source gives them. */
final class SourceNames {
  /**
   * A name as the source has it, and as the symbol table has it; inlined code has only the first.
   */
  private record Name(String readable, String linked) {}

  private final Symbols symbols;
  private final InlinedCalls inlinedCalls;
  private final GlobalVariables variables;
  private final Map<String, List<Name>> byLastPart = new HashMap<>();
  private final Set<String> all = new TreeSet<>();

  SourceNames(Symbols symbols, InlinedCalls inlinedCalls, GlobalVariables variables) {
    this.symbols = symbols;
    this.inlinedCalls = inlinedCalls;
    this.variables = variables;
    symbols.names().forEach(linked -> add(new Name(Names.readable(linked), linked)));
    inlinedCalls.functions().forEach(readable -> add(new Name(readable, "")));
  }

  private void add(Name name) {
    all.add(Names.plain(name.readable));
    byLastPart.computeIfAbsent(Names.lastPart(name.readable), key -> new ArrayList<>()).add(name);
  }

  private Stream<Name> matching(String word) {
    return byLastPart.getOrDefault(Names.lastPart(word), List.of()).stream()
        .filter(name -> Names.matches(word, name.readable));
  }

  /** Those with exactly that name come first. */
  List<Symbol> symbolsNamed(String word) {
    Set<Long> seen = new TreeSet<>();
    return Stream.of(
            symbols.allNamed(word).stream(),
            matching(word).flatMap(name -> symbols.allNamed(name.linked).stream()),
            variables.addressesOf(word).stream().flatMap(address -> symbols.at(address).stream()))
        .flatMap(found -> found)
        .filter(symbol -> seen.add(symbol.address()))
        .toList();
  }

  List<Long> addressesOf(String word) {
    return Stream.concat(
            symbolsNamed(word).stream().map(Symbol::address),
            matching(word).flatMap(name -> inlinedCalls.entriesOf(name.readable).stream()))
        .distinct()
        .toList();
  }

  Set<String> all() {
    return Collections.unmodifiableSet(all);
  }
}
