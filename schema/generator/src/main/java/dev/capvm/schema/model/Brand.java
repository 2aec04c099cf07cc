package dev.capvm.schema.model;

import java.util.List;
import java.util.Map;

/**
 * The type arguments of one use of a generic struct, such as {@code Text} in {@code Box(Text)}.
 * Cap'n Proto calls this a brand. It changes nothing on the wire, and only says how to read it.
 *
 * @param bound the arguments, by the id of the declaration that has the parameters. That is the
 *     struct itself or one that encloses it
 * @param inherited the declarations whose parameters mean what they mean at the place of use
 */
public record Brand(Map<Long, List<Type>> bound, List<Long> inherited) {
  /** The brand of a struct that is not generic, or is used without arguments. */
  public static final Brand NONE = new Brand(Map.of(), List.of());

  public Brand {
    bound = Map.copyOf(bound);
    inherited = List.copyOf(inherited);
  }
}
