package dev.capvm.schema.model;

import dev.capvm.schema.wire.AnyStruct;
import dev.capvm.schema.wire.Messages;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.regex.Pattern;
import org.capnproto.DecodeException;

/**
 * Turns a {@code CodeGeneratorRequest} into the model. What no compiler would write is a {@link
 * DecodeException}; what the user can mend is a {@link SchemaException}.
 */
final class RequestParser {
  private static final int MAX_DEPTH = 32;
  private static final int MAX_NAME = 255;
  private static final Pattern IDENTIFIER = Pattern.compile("[A-Za-z_][A-Za-z0-9_]*");
  private static final Pattern FILE_NAME = Pattern.compile("\\P{C}{1,4096}");

  // The members of Node's union.
  private static final int FILE = 0;
  private static final int STRUCT = 1;
  private static final int ENUM = 2;
  private static final int INTERFACE = 3;
  private static final int CONST = 4;
  private static final int ANNOTATION = 5;

  /** The id of StreamResult in stream.capnp, which is how the compiler marks {@code -> stream}. */
  private static final long STREAM_RESULT = 0x995f9a3377c0b16eL;

  private final Nodes nodes;

  private RequestParser(Nodes nodes) {
    this.nodes = nodes;
  }

  static List<SchemaFile> parse(byte[] bytes) throws SchemaException {
    AnyStruct request = Messages.read(bytes, 0, bytes.length).getRoot(AnyStruct.STRUCT);
    RequestParser parser = new RequestParser(new Nodes(request));
    List<SchemaFile> files = new ArrayList<>();
    for (AnyStruct file : RequestLayout.REQUEST_FILES.list(request)) {
      files.add(parser.file(RequestLayout.REQUESTED_FILE_ID.number(file), true));
    }
    require(!files.isEmpty(), "they hold no file");
    for (AnyStruct node : parser.nodes.remaining()) {
      if (RequestLayout.NODE_KIND.number(node) == FILE) {
        files.add(parser.file(RequestLayout.NODE_ID.number(node), false));
      }
    }
    return files;
  }

  private SchemaFile file(long id, boolean requested) throws SchemaException {
    AnyStruct node = nodes.take(id);
    String name = RequestLayout.NODE_DISPLAY_NAME.text(node);
    require(FILE_NAME.matcher(name).matches(), "a file's name is not printable");
    Name place = new Name(name, List.of());
    refuseAny(RequestLayout.NODE_ANNOTATIONS, node, Unsupported.ANNOTATIONS, place);
    return new SchemaFile(id, name, nodes.doc(id), requested, nested(node, place));
  }

  private List<Declaration> nested(AnyStruct node, Name scope) throws SchemaException {
    List<Declaration> declarations = new ArrayList<>();
    for (AnyStruct entry : RequestLayout.NODE_NESTED.list(node)) {
      long id = RequestLayout.NESTED_ID.number(entry);
      if (nodes.peek(id).isPresent()) { // The compiler leaves out what an import does not need.
        declarations.add(declaration(id, child(scope, RequestLayout.NESTED_NAME.text(entry))));
      }
    }
    return declarations;
  }

  private Declaration declaration(long id, Name name) throws SchemaException {
    AnyStruct node = take(id, name);
    return switch ((int) RequestLayout.NODE_KIND.number(node)) {
      case STRUCT -> struct(node, name, StructDecl.Kind.STRUCT);
      case ENUM -> enumeration(id, node, name);
      case INTERFACE -> iface(id, node, name);
      case CONST -> constant(id, node, name);
      case ANNOTATION -> throw Unsupported.ANNOTATIONS.at(name);
      default -> throw new DecodeException(name + " is of an unknown kind");
    };
  }

  private AnyStruct take(long id, Name name) throws SchemaException {
    AnyStruct node = nodes.take(id);
    if (RequestLayout.NODE_IS_GENERIC.number(node) != 0) {
      throw Unsupported.GENERICS.at(name);
    }
    refuseAny(RequestLayout.NODE_ANNOTATIONS, node, Unsupported.ANNOTATIONS, name);
    return node;
  }

  private StructDecl struct(AnyStruct node, Name name, StructDecl.Kind kind)
      throws SchemaException {
    require(
        RequestLayout.NODE_KIND.number(node) == STRUCT, "a group or parameter list is no struct");
    long id = RequestLayout.NODE_ID.number(node);
    List<Field> fields = new ArrayList<>();
    for (AnyStruct field : RequestLayout.STRUCT_FIELDS.list(node)) {
      fields.add(field(field, node, name, nodes.doc(id, fields.size())));
    }
    return new StructDecl(
        id,
        name,
        nodes.doc(id),
        kind,
        (int) RequestLayout.STRUCT_DATA_WORDS.number(node),
        (int) RequestLayout.STRUCT_POINTERS.number(node),
        fields,
        union(node, fields),
        kind == StructDecl.Kind.GROUP ? List.of() : nested(node, name));
  }

  private Field field(AnyStruct field, AnyStruct struct, Name scope, String doc)
      throws SchemaException {
    Name place = child(scope, RequestLayout.FIELD_NAME.text(field));
    refuseAny(RequestLayout.FIELD_ANNOTATIONS, field, Unsupported.ANNOTATIONS, place);
    int discriminant = (int) RequestLayout.FIELD_DISCRIMINANT.number(field) ^ Field.NO_DISCRIMINANT;
    if (RequestLayout.FIELD_KIND.number(field) != 0) {
      AnyStruct group = take(RequestLayout.GROUP_ID.number(field), place);
      for (RequestLayout size :
          List.of(RequestLayout.STRUCT_DATA_WORDS, RequestLayout.STRUCT_POINTERS)) {
        require(size.number(group) == size.number(struct), "a group is not its struct's size");
      }
      Name name = scope.child(Name.capitalize(place.simple()));
      StructDecl body = struct(group, name, StructDecl.Kind.GROUP);
      return new Field.Group(place.simple(), doc.isEmpty() ? body.doc() : doc, discriminant, body);
    }
    Type type = TypeParser.type(RequestLayout.SLOT_TYPE.struct(field), place);
    long offset = RequestLayout.SLOT_OFFSET.number(field);
    require(
        type.isPointer()
            ? offset < RequestLayout.STRUCT_POINTERS.number(struct)
            : fitsData(struct, offset, type.bits()),
        "a field lies outside its struct");
    Literal value = TypeParser.literal(RequestLayout.SLOT_DEFAULT.struct(field), type);
    return new Field.Slot(place.simple(), doc, discriminant, type, (int) offset, value);
  }

  private static Optional<Union> union(AnyStruct struct, List<Field> fields) {
    List<Field> members =
        fields.stream()
            .filter(Field::inUnion)
            // Comparator's own lambdas are left out of the class-data archive, and slow start-up.
            .sorted((a, b) -> Integer.compare(a.discriminant(), b.discriminant()))
            .toList();
    if (members.isEmpty()) {
      return Optional.empty();
    }
    for (int i = 0; i < members.size(); i++) {
      require(members.get(i).discriminant() == i, "a union's members are misnumbered");
    }
    long offset = RequestLayout.STRUCT_UNION_OFFSET.number(struct);
    require(fitsData(struct, offset, Short.SIZE), "a union lies outside its struct");
    return Optional.of(new Union((int) offset, members));
  }

  private static boolean fitsData(AnyStruct struct, long offset, int bits) {
    return (offset + 1) * bits <= RequestLayout.STRUCT_DATA_WORDS.number(struct) * Long.SIZE;
  }

  private EnumDecl enumeration(long id, AnyStruct node, Name name) throws SchemaException {
    List<EnumDecl.Enumerant> enumerants = new ArrayList<>();
    for (AnyStruct enumerant : RequestLayout.ENUM_ENUMERANTS.list(node)) {
      Name place = child(name, RequestLayout.ENUMERANT_NAME.text(enumerant));
      refuseAny(RequestLayout.ENUMERANT_ANNOTATIONS, enumerant, Unsupported.ANNOTATIONS, place);
      int ordinal = enumerants.size();
      enumerants.add(new EnumDecl.Enumerant(place.simple(), nodes.doc(id, ordinal), ordinal));
    }
    return new EnumDecl(id, name, nodes.doc(id), enumerants);
  }

  private InterfaceDecl iface(long id, AnyStruct node, Name name) throws SchemaException {
    refuseAny(RequestLayout.INTERFACE_SUPERCLASSES, node, Unsupported.INHERITANCE, name);
    List<Declaration> nested = nested(node, name);
    List<Method> methods = new ArrayList<>();
    for (AnyStruct method : RequestLayout.INTERFACE_METHODS.list(node)) {
      Name place = child(name, RequestLayout.METHOD_NAME.text(method));
      refuseAny(RequestLayout.METHOD_ANNOTATIONS, method, Unsupported.ANNOTATIONS, place);
      refuseAny(RequestLayout.METHOD_TYPE_PARAMETERS, method, Unsupported.GENERICS, place);
      long params = RequestLayout.METHOD_PARAMS.number(method);
      long results = RequestLayout.METHOD_RESULTS.number(method);
      if (results == STREAM_RESULT) {
        throw Unsupported.STREAMING.at(place);
      }
      String prefix = Name.capitalize(place.simple());
      methodStruct(params, name.child(prefix + "Params")).ifPresent(nested::add);
      methodStruct(results, name.child(prefix + "Results")).ifPresent(nested::add);
      int ordinal = methods.size();
      methods.add(new Method(place.simple(), nodes.doc(id, ordinal), ordinal, params, results));
    }
    return new InterfaceDecl(id, name, nodes.doc(id), methods, nested);
  }

  /** A list in parentheses is a struct with no scope. A named struct is read where it stands. */
  private Optional<StructDecl> methodStruct(long id, Name name) throws SchemaException {
    if (nodes.peek(id).filter(node -> RequestLayout.NODE_SCOPE_ID.number(node) == 0).isEmpty()) {
      return Optional.empty();
    }
    return Optional.of(struct(take(id, name), name, StructDecl.Kind.METHOD));
  }

  private ConstDecl constant(long id, AnyStruct node, Name name) throws SchemaException {
    Type type = TypeParser.type(RequestLayout.CONST_TYPE.struct(node), name);
    if (type instanceof Type.Capability) {
      throw Unsupported.CAPABILITY_CONSTANT.at(name);
    }
    Literal value = TypeParser.literal(RequestLayout.CONST_VALUE.struct(node), type);
    return new ConstDecl(id, name, nodes.doc(id), type, value);
  }

  private static Name child(Name scope, String name) throws SchemaException {
    require(IDENTIFIER.matcher(name).matches(), "a name is not an identifier");
    if (name.length() > MAX_NAME) {
      throw new SchemaException(scope + ": a name is over " + MAX_NAME + " characters; shorten it");
    }
    if (scope.path().size() >= MAX_DEPTH) {
      throw new SchemaException(scope + ": nested over " + MAX_DEPTH + " deep; move it outwards");
    }
    return scope.child(name);
  }

  private static void refuseAny(
      RequestLayout list, AnyStruct owner, Unsupported feature, Name place) throws SchemaException {
    if (list.list(owner).size() > 0) {
      throw feature.at(place);
    }
  }

  private static void require(boolean condition, String otherwise) {
    if (!condition) {
      throw new DecodeException(otherwise);
    }
  }
}
