package dev.capvm.manifest;

import static dev.capvm.common.text.Text.quote;

import dev.capvm.common.text.SpellingSuggestions;
import dev.capvm.manifest.toml.TomlValue;
import dev.capvm.schema.abi.AbiSchemas;
import dev.capvm.schema.dynamic.Catalog;
import dev.capvm.schema.model.Declaration;
import dev.capvm.schema.model.InterfaceDecl;
import dev.capvm.schema.model.SchemaException;
import dev.capvm.schema.model.SchemaFile;
import dev.capvm.schema.model.Schemas;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.EnumMap;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeSet;
import org.jspecify.annotations.Nullable;

/** The interfaces of a system: the user's own, then the built-in ones, which they may shadow. */
public final class Interfaces {
  /** Where an interface can come from. An earlier origin shadows a later one. */
  private enum Origin {
    USER,
    DEMOS,
    KERNEL
  }

  private final byte[] request;
  private final List<Schemas> users = new ArrayList<>();
  private @Nullable Catalog catalog;

  /** The user's interfaces, and the built-in ones that the manifest names. */
  private final Set<Long> declared = new LinkedHashSet<>();

  private boolean incomplete;
  private final Map<Origin, Map<Long, InterfaceDecl>> loaded = new EnumMap<>(Origin.class);

  /** Only the built-in interfaces. */
  public Interfaces() {
    request = new byte[0];
  }

  /** With those of a compiled request, which may be empty. */
  public Interfaces(byte[] request) throws SchemaException {
    this.request = request;
    if (request.length > 0) {
      users.add(Schemas.parse(request));
      loaded.put(Origin.USER, collect(users.get(0)));
      declared.addAll(from(Origin.USER).keySet());
    }
  }

  /** For a manifest whose own schemas are refused, so that an unknown name is no second error. */
  static Interfaces withoutUsers() {
    Interfaces builtIn = new Interfaces();
    builtIn.incomplete = true;
    return builtIn;
  }

  public Optional<InterfaceDecl> find(long id) {
    for (Origin origin : Origin.values()) {
      InterfaceDecl found = from(origin).get(id);
      if (found != null) {
        return Optional.of(found);
      }
    }
    return Optional.empty();
  }

  /** The name of an interface, or its id if no schema declares it. */
  public String nameOf(long id) {
    return find(id)
        .map(found -> found.name().qualified())
        .orElseGet(() -> "0x" + Long.toHexString(id));
  }

  /** Whether the kernel's schemas declare the interface. */
  public boolean isOfKernel(long id) {
    return from(Origin.KERNEL).containsKey(id);
  }

  /** The same interfaces, with the types of their methods. */
  Catalog catalog() {
    if (catalog == null) {
      List<Schemas> sources = new ArrayList<>(users);
      sources.addAll(List.of(Builtins.schemas(), AbiSchemas.load()));
      catalog = new Catalog(sources);
    }
    return catalog;
  }

  /** The interfaces that one extends, directly or not. */
  Set<Long> ancestors(long id) {
    Set<Long> found = new LinkedHashSet<>();
    Deque<Long> pending = new ArrayDeque<>(List.of(id));
    while (!pending.isEmpty()) {
      for (long base : find(pending.pop()).map(InterfaceDecl::superclasses).orElse(List.of())) {
        if (found.add(base)) {
          pending.add(base);
        }
      }
    }
    return found;
  }

  /** The interfaces whose ancestors the kernel is told. */
  Set<Long> declared() {
    return declared;
  }

  /** The user's schemas, compiled. */
  byte[] request() {
    return request;
  }

  /** The id of the interface that a value names, or zero if it is absent or wrong. */
  long resolve(TomlValue value) {
    return value.text().map(name -> resolve(value, name)).orElse(0L);
  }

  /** The same for a name that is a part of the value. */
  long resolve(TomlValue value, String name) {
    Set<String> known = new TreeSet<>();
    for (Origin origin : Origin.values()) {
      List<Long> ids = new ArrayList<>();
      for (InterfaceDecl candidate : from(origin).values()) {
        known.add(candidate.name().qualified());
        if (candidate.name().qualified().equals(name)) {
          ids.add(candidate.id());
        }
      }
      if (ids.size() > 1) {
        value.error("more than one schema declares " + quote(name), "rename one of them");
      }
      if (!ids.isEmpty()) {
        declared.add(ids.get(0));
        return ids.get(0);
      }
    }
    if (incomplete) {
      return 0;
    }
    value.error(
        "unknown interface " + quote(name),
        SpellingSuggestions.hint(
            name,
            known,
            "list the file that declares it under [system], as schemas = [\"my.capnp\"]"));
    return 0;
  }

  /** Parsed on first use, as many runs never need a name. */
  private Map<Long, InterfaceDecl> from(Origin origin) {
    return loaded.computeIfAbsent(origin, Interfaces::load);
  }

  private static Map<Long, InterfaceDecl> load(Origin origin) {
    return switch (origin) {
      case USER -> Map.of();
      case DEMOS -> collect(Builtins.schemas());
      case KERNEL -> collect(AbiSchemas.load());
    };
  }

  private static Map<Long, InterfaceDecl> collect(Schemas schemas) {
    Map<Long, InterfaceDecl> interfaces = new LinkedHashMap<>();
    for (SchemaFile file : schemas.files()) {
      for (Declaration declaration : file.allDeclarations()) {
        if (declaration instanceof InterfaceDecl found) {
          interfaces.put(found.id(), found);
        }
      }
    }
    return interfaces;
  }
}
