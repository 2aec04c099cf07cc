package dev.capvm.schema.java;

import dev.capvm.schema.model.ConstDecl;
import dev.capvm.schema.model.Declaration;
import dev.capvm.schema.model.EnumDecl;
import dev.capvm.schema.model.InterfaceDecl;
import dev.capvm.schema.model.SchemaException;
import dev.capvm.schema.model.SchemaFile;
import dev.capvm.schema.model.Schemas;
import dev.capvm.schema.model.StructDecl;
import dev.capvm.schema.model.Type;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.function.Consumer;

/** Generates the Java bindings of a set of schemas. */
public final class JavaEmitter {
  private final Schemas schemas;
  private final String javaPackage;
  private final JavaNames names;
  private final JavaTypes types;
  private final Map<String, String> sources = new TreeMap<>();
  private final Map<String, String> origins = new HashMap<>();

  private JavaEmitter(Schemas schemas, String javaPackage) {
    this.schemas = schemas;
    this.javaPackage = javaPackage;
    this.names = new JavaNames(schemas, javaPackage);
    this.types = new JavaTypes(names);
  }

  /**
   * Gives one class for each top-level declaration, those of imported files included, and one for
   * each file's top-level constants.
   *
   * @return the sources by file name, such as {@code Console.java}
   * @throws SchemaException if two files declare the same name, as all share one package
   */
  public static Map<String, String> emit(Schemas schemas, String javaPackage)
      throws SchemaException {
    return new JavaEmitter(schemas, javaPackage).emitAll();
  }

  /** Java bindings serve only the kernel's own schemas, which keep to the plain types. */
  private static void requireBindable(Declaration declaration) throws SchemaException {
    boolean inherits =
        declaration instanceof InterfaceDecl iface && !iface.superclasses().isEmpty();
    if (inherits
        || (declaration instanceof ConstDecl constant && !isBindable(constant.type()))
        || (declaration instanceof StructDecl struct
            && !struct.slots().stream().allMatch(slot -> isBindable(slot.type())))) {
      throw new SchemaException(
          declaration.name()
              + ": the Java bindings have no inheritance, generics, AnyPointer or lists of"
              + " capabilities");
    }
  }

  private static boolean isBindable(Type type) {
    Type inner = type.innermost();
    return !inner.isOpen() && !(type instanceof Type.ListOf && inner instanceof Type.Capability);
  }

  private Map<String, String> emitAll() throws SchemaException {
    for (SchemaFile file : schemas.files()) {
      for (Declaration declaration : file.allDeclarations()) {
        requireBindable(declaration);
      }
      List<ConstDecl> constants = new ArrayList<>();
      for (Declaration declaration : file.declarations()) {
        if (declaration instanceof ConstDecl constant) {
          constants.add(constant);
        } else {
          addSource(
              file, names.simple(declaration), out -> declaration(out, declaration, "public"));
        }
      }
      if (!constants.isEmpty()) {
        addSource(
            file, JavaNames.constantsClass(file), out -> constantsClass(out, file, constants));
      }
    }
    return sources;
  }

  private void addSource(SchemaFile file, String className, Consumer<Source> body)
      throws SchemaException {
    String other = origins.putIfAbsent(className, file.name());
    if (other != null) {
      throw new SchemaException(
          "%s: %s: %s has a Java class of this name too; rename one of them"
              .formatted(file.name(), className, other));
    }
    Source out = new Source();
    out.line("// Generated from %s. Do not edit.", file.name().replace('\\', '/'));
    out.line("package %s;", javaPackage);
    body.accept(out);
    sources.put(className + ".java", out.toString());
  }

  private void constantsClass(Source out, SchemaFile file, List<ConstDecl> constants) {
    String className = JavaNames.constantsClass(file);
    out.member(file.doc());
    out.open("public final class %s", className);
    out.line("private %s() {}", className);
    constants.forEach(constant -> constant(out, constant));
    out.close();
  }

  private void declaration(Source out, Declaration declaration, String modifiers) {
    if (declaration instanceof ConstDecl constant) {
      constant(out, constant);
      return;
    }
    String className = names.simple(declaration);
    out.member(declaration.doc());
    if (declaration instanceof EnumDecl enumeration) {
      EnumEmitter.enumeration(out, className, enumeration);
      return;
    }
    out.open("%s final class %s", modifiers, className);
    out.line("private %s() {}", className);
    if (declaration instanceof StructDecl struct) {
      new StructEmitter(out, names, types, struct).members();
    } else if (declaration instanceof InterfaceDecl iface) {
      new InterfaceEmitter(out, names, iface).members();
    }
    JavaNames.children(declaration).forEach(child -> declaration(out, child, "public static"));
    out.close();
  }

  private void constant(Source out, ConstDecl constant) {
    out.member(constant.doc());
    out.line(
        "public static final %s %s = %s;",
        types.reader(constant.type()),
        JavaNames.constant(constant.name().simple()),
        types.value(constant.type(), constant.value()));
  }
}
