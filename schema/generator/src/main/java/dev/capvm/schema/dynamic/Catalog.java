package dev.capvm.schema.dynamic;

import dev.capvm.schema.model.Declaration;
import dev.capvm.schema.model.InterfaceDecl;
import dev.capvm.schema.model.Method;
import dev.capvm.schema.model.SchemaFile;
import dev.capvm.schema.model.Schemas;
import dev.capvm.schema.model.StructDecl;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.TreeSet;

/** The interfaces of several sets of schemas, by the numbers that a call carries. */
public final class Catalog {
  private final List<Schemas> sources;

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

  /** The name of every interface and every method. */
  public Set<String> names() {
    Set<String> names = new TreeSet<>();
    for (Schemas schemas : sources) {
      for (SchemaFile file : schemas.files()) {
        for (Declaration declaration : file.allDeclarations()) {
          if (declaration instanceof InterfaceDecl iface) {
            names.add(iface.name().qualified());
            iface.methods().forEach(method -> names.add(new Entry(schemas, iface, method).name()));
          }
        }
      }
    }
    return names;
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
      return Decoder.decode(schemas, params(), message, Limits.DEFAULT);
    }

    /** Decodes a framed result message within {@link Limits#DEFAULT}. */
    public Value decodeResults(ByteBuffer message) {
      return Decoder.decode(schemas, results(), message, Limits.DEFAULT);
    }
  }
}
