package dev.capvm.schema.dynamic;

import dev.capvm.schema.model.Brand;
import dev.capvm.schema.model.Type;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/** What the type parameters stand for inside one value of a generic struct. */
final class TypeArguments {
  static final TypeArguments NONE = new TypeArguments(Map.of());

  private final Map<Long, List<Resolved>> byScope;

  /** A type that is no parameter, with the arguments in force where it was written. */
  record Resolved(Type type, TypeArguments arguments) {}

  private TypeArguments(Map<Long, List<Resolved>> byScope) {
    this.byScope = byScope;
  }

  /** The arguments inside a struct that is used here with {@code brand}. */
  TypeArguments enter(Brand brand) {
    Map<Long, List<Resolved>> inner = new HashMap<>();
    brand.inherited().forEach(id -> inner.put(id, byScope.getOrDefault(id, List.of())));
    brand.bound().forEach((id, types) -> inner.put(id, types.stream().map(this::resolve).toList()));
    return new TypeArguments(inner);
  }

  /** A parameter that has no argument is an AnyPointer. */
  Resolved resolve(Type type) {
    if (!(type instanceof Type.Parameter parameter)) {
      return new Resolved(type, this);
    }
    List<Resolved> arguments = byScope.getOrDefault(parameter.scopeId(), List.of());
    return parameter.index() < arguments.size()
        ? arguments.get(parameter.index())
        : new Resolved(Type.Any.POINTER, NONE);
  }
}
