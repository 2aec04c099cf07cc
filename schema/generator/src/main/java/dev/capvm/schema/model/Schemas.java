package dev.capvm.schema.model;

import dev.capvm.schema.wire.Messages;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import org.capnproto.DecodeException;

/** The files of one run of the schema compiler, and their declarations by id. */
public final class Schemas {
  /** The largest compiled request that is read. */
  public static final int MAX_BYTES = 16 << 20;

  private final List<SchemaFile> files;
  private final Map<Long, Declaration> declarations = new HashMap<>();
  private final Map<Long, SchemaFile> homes = new HashMap<>();

  private Schemas(List<SchemaFile> files) {
    this.files = List.copyOf(files);
    for (SchemaFile file : files) {
      for (Declaration declaration : file.allDeclarations()) {
        declarations.put(declaration.id(), declaration);
        homes.put(declaration.id(), file);
      }
    }
  }

  /**
   * Reads what {@link SchemaCompiler#compile} gives. The bytes may be hostile: time and memory are
   * proportional to their size.
   *
   * @throws SchemaException if they are damaged, or past a limit
   */
  public static Schemas parse(byte[] codeGeneratorRequest) throws SchemaException {
    if (codeGeneratorRequest.length > MAX_BYTES) {
      throw new SchemaException("the compiled schemas are over " + (MAX_BYTES >> 20) + " MiB");
    }
    try {
      Schemas schemas = new Schemas(RequestParser.parse(codeGeneratorRequest));
      schemas.checkReferences();
      return schemas;
    } catch (RuntimeException e) {
      if (!Messages.isMalformed(e)) {
        throw e;
      }
      throw new SchemaException(
          "the compiled schemas are damaged (" + e.getMessage() + "); compile them again", e);
    }
  }

  /** The requested files in the compiler's order, then those that were only imported. */
  public List<SchemaFile> files() {
    return files;
  }

  /** The files that were named to the compiler. */
  public List<SchemaFile> requestedFiles() {
    return files.stream().filter(SchemaFile::requested).toList();
  }

  /** The interfaces of every file, at every depth. */
  public List<InterfaceDecl> interfaces() {
    return files.stream()
        .flatMap(file -> file.allDeclarations().stream())
        .filter(InterfaceDecl.class::isInstance)
        .map(InterfaceDecl.class::cast)
        .toList();
  }

  /** The declaration with an id. A group is reached through its field instead. */
  public Optional<Declaration> find(long id) {
    return Optional.ofNullable(declarations.get(id));
  }

  /** The first declaration with a name such as {@code Outer.Inner}. */
  public Optional<Declaration> find(String qualifiedName) {
    return files.stream()
        .flatMap(file -> file.allDeclarations().stream())
        .filter(declaration -> declaration.name().qualified().equals(qualifiedName))
        .findFirst();
  }

  /** Resolves the id in a {@link Type.StructRef} or {@link Method} of this model. */
  public StructDecl struct(long id) {
    return get(id, StructDecl.class);
  }

  /** Resolves the id in a {@link Type.EnumRef} of this model. */
  public EnumDecl enumeration(long id) {
    return get(id, EnumDecl.class);
  }

  /** Resolves the id in a {@link Type.Capability} of this model. */
  public InterfaceDecl iface(long id) {
    return get(id, InterfaceDecl.class);
  }

  /**
   * The interfaces that one extends, directly or not: each once, and the nearest first. The
   * compiler lets interfaces extend each other in a circle, so the walk guards against that.
   */
  public List<InterfaceDecl> ancestors(InterfaceDecl iface) {
    List<InterfaceDecl> found = new ArrayList<>(List.of(iface));
    Set<Long> seen = new HashSet<>(Set.of(iface.id()));
    for (int i = 0; i < found.size(); i++) {
      for (long id : found.get(i).superclasses()) {
        if (seen.add(id)) {
          found.add(iface(id));
        }
      }
    }
    return List.copyOf(found.subList(1, found.size()));
  }

  /** The other files whose declarations a file uses, through inherited methods too. */
  public List<SchemaFile> imports(SchemaFile file) {
    Set<Long> used = new HashSet<>();
    List<Declaration> users = new ArrayList<>(file.allDeclarations());
    for (Declaration declaration : file.allDeclarations()) {
      if (declaration instanceof InterfaceDecl iface) {
        users.addAll(ancestors(iface));
      }
    }
    for (Declaration declaration : users) {
      for (Reference reference : references(declaration)) {
        SchemaFile home = homes.get(reference.id());
        if (home != null && home.id() != file.id()) {
          used.add(home.id());
        }
      }
    }
    return files.stream().filter(other -> used.contains(other.id())).toList();
  }

  private <T extends Declaration> T get(long id, Class<T> kind) {
    return find(id)
        .filter(kind::isInstance)
        .map(kind::cast)
        .orElseThrow(
            () -> new IllegalArgumentException("no %s @0x%x".formatted(kind.getSimpleName(), id)));
  }

  private void checkReferences() {
    for (Declaration declaration : declarations.values()) {
      for (Reference reference : references(declaration)) {
        if (!reference.kind().isInstance(declarations.get(reference.id()))) {
          throw new DecodeException(declaration.name() + " uses a type that is missing");
        }
      }
    }
  }

  private static List<Reference> references(Declaration declaration) {
    List<Reference> references = new ArrayList<>();
    List<Type> types = new ArrayList<>();
    if (declaration instanceof StructDecl struct) {
      struct.slots().forEach(slot -> types.add(slot.type()));
    } else if (declaration instanceof ConstDecl constant) {
      types.add(constant.type());
    } else if (declaration instanceof InterfaceDecl iface) {
      iface.superclasses().forEach(id -> references.add(new Reference(id, InterfaceDecl.class)));
      for (Method method : iface.methods()) {
        types.add(method.params());
        types.add(method.results());
      }
    }
    types.forEach(type -> reference(type.innermost()).ifPresent(references::add));
    return references;
  }

  private static Optional<Reference> reference(Type type) {
    if (type instanceof Type.StructRef struct) {
      return Optional.of(new Reference(struct.id(), StructDecl.class));
    } else if (type instanceof Type.EnumRef enumeration) {
      return Optional.of(new Reference(enumeration.id(), EnumDecl.class));
    } else if (type instanceof Type.Capability cap
        && cap.interfaceId() != Type.Capability.ANY.interfaceId()) {
      return Optional.of(new Reference(cap.interfaceId(), InterfaceDecl.class));
    }
    return Optional.empty();
  }

  private record Reference(long id, Class<? extends Declaration> kind) {}
}
