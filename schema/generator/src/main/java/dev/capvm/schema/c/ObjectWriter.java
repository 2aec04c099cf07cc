package dev.capvm.schema.c;

import dev.capvm.schema.model.Field;
import dev.capvm.schema.model.InterfaceDecl;
import dev.capvm.schema.model.Method;
import dev.capvm.schema.model.Schemas;
import dev.capvm.schema.model.StructDecl;
import dev.capvm.schema.model.Type;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.stream.Collectors;

/** Writes the functions behind {@code cap_new}, {@code cap_unwrap} and {@code cap_promise}. */
final class ObjectWriter {
  /** The longest path of pointer fields that the kernel follows. */
  private static final int MAX_PATH = 5;

  /** Bounds the search of one method's results, whose structs may be recursive. */
  private static final int MAX_STRUCTS = 64;

  /** A struct within a method's results: the names and the pointer fields that lead to it. */
  private record Place(StructDecl struct, String name, List<Integer> path) {}

  private final Header header;
  private final Schemas schemas;
  private final InterfaceDecl iface;
  private final String name;

  ObjectWriter(Header header, Schemas schemas, InterfaceDecl iface) {
    this.header = header;
    this.schemas = schemas;
    this.iface = iface;
    this.name = CNames.BEHIND_MACRO + CNames.of(iface);
  }

  /**
   * Writes them all.
   *
   * @param handlers the name of the interface's struct of handlers
   * @param service the name of the function that makes a {@code cap_service} of those
   */
  void define(String handlers, String service) {
    String parameter = "const " + handlers + " *handlers";
    String ancestors =
        schemas.ancestors(iface).stream()
            .map(ancestor -> CNames.id(ancestor) + ", ")
            .collect(Collectors.joining());
    header.function(
        "cap_id",
        name + "_new",
        parameter + ", void *context, cap_callback *destroy",
        "static const uint64_t ids[] = {" + CNames.id(iface) + ", " + ancestors + "0};",
        "return cap_object_new(ids, " + service + "(handlers, context), destroy);");
    header.function(
        "void *",
        name + "_unwrap",
        "cap_id cap, " + parameter,
        "return cap_object_unwrap(cap, " + CNames.id(iface) + ", handlers);");

    List<InterfaceDecl> owners = new ArrayList<>(List.of(iface));
    owners.addAll(schemas.ancestors(iface));
    Set<String> named = new HashSet<>();
    for (InterfaceDecl owner : owners) {
      owner.methods().stream().filter(method -> named.add(method.name())).forEach(this::promises);
    }
  }

  /**
   * Writes a function for each field of the results that can hold a capability, nearest first. It
   * leaves out a union's members, since another member may have the same pointer.
   */
  private void promises(Method method) {
    String stem = name + "_" + method.name() + "_promise";
    Deque<Place> places = new ArrayDeque<>();
    places.add(new Place(schemas.struct(method.resultsId()), stem, List.of()));
    for (int visited = 0; visited < MAX_STRUCTS && !places.isEmpty(); visited++) {
      Place place = places.remove();
      for (Field field : place.struct.fields()) {
        String fieldName = place.name + "_" + field.name();
        if (field.inUnion()) {
          continue;
        }
        if (field instanceof Field.Group group) {
          places.add(new Place(group.body(), fieldName, place.path));
        } else if (field instanceof Field.Slot slot) {
          List<Integer> path = new ArrayList<>(place.path);
          path.add(slot.offset());
          if (canBeCapability(slot.type())) {
            promise(fieldName, path);
          } else if (slot.type() instanceof Type.StructRef inner && path.size() < MAX_PATH) {
            places.add(new Place(schemas.struct(inner.id()), fieldName, path));
          }
        }
      }
    }
  }

  private static boolean canBeCapability(Type type) {
    return type instanceof Type.Capability
        || type instanceof Type.Parameter
        || type == Type.Any.POINTER;
  }

  private void promise(String function, List<Integer> path) {
    String fields = path.stream().map(String::valueOf).collect(Collectors.joining(", "));
    header.function(
        "cap_id",
        function,
        "cap_call *call",
        "static const uint16_t path[] = {" + fields + "};",
        "return cap_promise_at(call, path, " + path.size() + ");");
  }
}
