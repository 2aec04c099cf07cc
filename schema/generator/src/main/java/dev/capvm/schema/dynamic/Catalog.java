package dev.capvm.schema.dynamic;

import dev.capvm.schema.model.InterfaceDecl;
import dev.capvm.schema.model.Method;
import dev.capvm.schema.model.Schemas;
import dev.capvm.schema.model.StructDecl;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeSet;
import org.jspecify.annotations.Nullable;

/** The interfaces of several sets of schemas, by the numbers that a call carries. */
public final class Catalog {
  private final List<Schemas> sources;
  private @Nullable Map<Long, List<String>> heirs;

  /** Where sets share an id the earlier one wins, so capvm's own schemas belong first. */
  public Catalog(List<Schemas> sources) {
    this.sources = List.copyOf(sources);
  }

  /** The interface with an id. */
  public Optional<InterfaceDecl> iface(long id) {
    return sourceOf(id).map(schemas -> schemas.iface(id));
  }

  /** {@code Console}, or {@code 0x8f3a...} for an interface that no schema describes. */
  public String interfaceName(long id) {
    return iface(id).map(iface -> iface.name().qualified()).orElse("0x%016x".formatted(id));
  }

  /** The method with an ordinal, which may be any number. */
  public Optional<Entry> method(long interfaceId, int ordinal) {
    return sourceOf(interfaceId)
        .flatMap(
            schemas -> {
              InterfaceDecl iface = schemas.iface(interfaceId);
              return ordinal >= 0 && ordinal < iface.methods().size()
                  ? Optional.of(new Entry(schemas, iface, iface.methods().get(ordinal)))
                  : Optional.empty();
            });
  }

  /** {@code Console.writeLine}, or {@code Console.@9} for a method that no schema describes. */
  public String methodName(long interfaceId, int ordinal) {
    return method(interfaceId, ordinal)
        .map(Entry::name)
        .orElseGet(() -> interfaceName(interfaceId) + ".@" + ordinal);
  }

  /**
   * Whether a call is one of those meant by a name such as {@code Store} or {@code Store.put}. A
   * call carries the interface that declares its method, so the name may be of a descendant.
   */
  public boolean isCallOf(String name, long interfaceId, int ordinal) {
    if (name.equals(interfaceName(interfaceId)) || name.equals(methodName(interfaceId, ordinal))) {
      return true;
    }
    String suffix = method(interfaceId, ordinal).map(e -> "." + e.method().name()).orElse("");
    return heirs().getOrDefault(interfaceId, List.of()).stream()
        .anyMatch(heir -> name.equals(heir) || name.equals(heir + suffix));
  }

  /** The names of the interfaces that extend each one. Most runs never need them. */
  private synchronized Map<Long, List<String>> heirs() {
    if (heirs == null) {
      heirs = new HashMap<>();
      for (Schemas schemas : sources) {
        for (InterfaceDecl iface : schemas.interfaces()) {
          for (InterfaceDecl ancestor : schemas.ancestors(iface)) {
            heirs
                .computeIfAbsent(ancestor.id(), id -> new ArrayList<>())
                .add(iface.name().qualified());
          }
        }
      }
    }
    return heirs;
  }

  /** Every method that a capability with this interface has: its own, then those it inherits. */
  public List<Entry> methodsOf(long interfaceId) {
    return lineage(interfaceId).stream()
        .flatMap(
            iface ->
                iface.methods().stream().flatMap(one -> method(iface.id(), one.ordinal()).stream()))
        .toList();
  }

  /** Whether an interface is {@code base}, or extends it. */
  public boolean isKindOf(long interfaceId, long base) {
    return interfaceId == base || lineage(interfaceId).stream().anyMatch(each -> each.id() == base);
  }

  private List<InterfaceDecl> lineage(long interfaceId) {
    List<InterfaceDecl> lineage = new ArrayList<>();
    sourceOf(interfaceId)
        .ifPresent(
            schemas -> {
              lineage.add(schemas.iface(interfaceId));
              lineage.addAll(schemas.ancestors(lineage.get(0)));
            });
    return lineage;
  }

  /** The name of every interface and every method, inherited ones too. */
  public Set<String> names() {
    Set<String> names = new TreeSet<>();
    for (Schemas schemas : sources) {
      for (InterfaceDecl iface : schemas.interfaces()) {
        String name = iface.name().qualified();
        names.add(name);
        iface.methods().forEach(method -> names.add(name + "." + method.name()));
        for (InterfaceDecl ancestor : schemas.ancestors(iface)) {
          ancestor.methods().forEach(method -> names.add(name + "." + method.name()));
        }
      }
    }
    return names;
  }

  /** Every method, once. */
  public List<Entry> methods() {
    return sources.stream()
        .flatMap(schemas -> schemas.files().stream())
        .flatMap(file -> file.allDeclarations().stream())
        .filter(InterfaceDecl.class::isInstance)
        .map(declaration -> declaration.id())
        .distinct()
        .flatMap(id -> iface(id).stream())
        .flatMap(
            iface ->
                iface.methods().stream().flatMap(m -> method(iface.id(), m.ordinal()).stream()))
        .toList();
  }

  private Optional<Schemas> sourceOf(long interfaceId) {
    return sources.stream()
        .filter(schemas -> schemas.find(interfaceId).orElse(null) instanceof InterfaceDecl)
        .findFirst();
  }

  /** A method, with the schemas that its types belong to. */
  public record Entry(Schemas schemas, InterfaceDecl iface, Method method) {
    /** {@code Console.writeLine}. */
    public String name() {
      return iface.name().qualified() + "." + method.name();
    }

    public StructDecl params() {
      return schemas.struct(method.paramsId());
    }

    public StructDecl results() {
      return schemas.struct(method.resultsId());
    }

    /** Decodes a framed parameter message within {@link Limits#DEFAULT}. */
    public Value decodeParams(ByteBuffer message) {
      return decodeParams(message, Limits.DEFAULT);
    }

    public Value decodeParams(ByteBuffer message, Limits limits) {
      return Decoder.decode(schemas, method.params(), message, limits);
    }

    /** Decodes a framed result message within {@link Limits#DEFAULT}. */
    public Value decodeResults(ByteBuffer message) {
      return Decoder.decode(schemas, method.results(), message, Limits.DEFAULT);
    }
  }
}
