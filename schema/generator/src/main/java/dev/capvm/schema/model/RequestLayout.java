package dev.capvm.schema.model;

import dev.capvm.schema.wire.AnyStruct;
import org.capnproto.DecodeException;
import org.capnproto.FromPointerReader;
import org.capnproto.StructList;
import org.capnproto.Text;

/**
 * The fields of schema.capnp that the parser reads. Bindings cannot be generated without reading
 * that schema first, so these offsets alone are written by hand. A test holds each to {@code
 * capnp}.
 */
enum RequestLayout {
  REQUEST_NODES("CodeGeneratorRequest.nodes", 0),
  REQUEST_FILES("CodeGeneratorRequest.requestedFiles", 1),
  REQUEST_SOURCE_INFO("CodeGeneratorRequest.sourceInfo", 3),
  REQUESTED_FILE_ID("CodeGeneratorRequest.RequestedFile.id", 0, 64),
  REQUESTED_FILE_IMPORTS("CodeGeneratorRequest.RequestedFile.imports", 1),
  IMPORT_ID("CodeGeneratorRequest.RequestedFile.Import.id", 0, 64),
  IMPORT_NAME("CodeGeneratorRequest.RequestedFile.Import.name", 0),

  NODE_ID("Node.id", 0, 64),
  NODE_DISPLAY_NAME("Node.displayName", 0),
  NODE_SCOPE_ID("Node.scopeId", 128, 192),
  NODE_NESTED("Node.nestedNodes", 1),
  NODE_ANNOTATIONS("Node.annotations", 2),
  NODE_KIND("Node.union", 96, 112),
  NESTED_NAME("Node.NestedNode.name", 0),
  NESTED_ID("Node.NestedNode.id", 0, 64),
  SOURCE_ID("Node.SourceInfo.id", 0, 64),
  SOURCE_DOC("Node.SourceInfo.docComment", 0),
  SOURCE_MEMBERS("Node.SourceInfo.members", 1),
  MEMBER_DOC("Node.SourceInfo.Member.docComment", 0),

  STRUCT_DATA_WORDS("Node.struct.dataWordCount", 112, 128),
  STRUCT_POINTERS("Node.struct.pointerCount", 192, 208),
  STRUCT_UNION_OFFSET("Node.struct.discriminantOffset", 256, 288),
  STRUCT_FIELDS("Node.struct.fields", 3),
  FIELD_NAME("Field.name", 0),
  FIELD_DISCRIMINANT("Field.discriminantValue", 16, 32),
  FIELD_KIND("Field.union", 64, 80),
  SLOT_OFFSET("Field.slot.offset", 32, 64),
  SLOT_TYPE("Field.slot.type", 2),
  SLOT_DEFAULT("Field.slot.defaultValue", 3),
  GROUP_ID("Field.group.typeId", 128, 192),

  ENUM_ENUMERANTS("Node.enum.enumerants", 3),
  ENUMERANT_NAME("Enumerant.name", 0),

  INTERFACE_METHODS("Node.interface.methods", 3),
  INTERFACE_SUPERCLASSES("Node.interface.superclasses", 4),
  SUPERCLASS_ID("Superclass.id", 0, 64),
  METHOD_NAME("Method.name", 0),
  METHOD_PARAMS_BRAND("Method.paramBrand", 2),
  METHOD_RESULTS_BRAND("Method.resultBrand", 3),
  METHOD_PARAMS("Method.paramStructType", 64, 128),
  METHOD_RESULTS("Method.resultStructType", 128, 192),

  ANNOTATION_ID("Annotation.id", 0, 64),
  ANNOTATION_VALUE("Annotation.value", 0),

  CONST_TYPE("Node.const.type", 3),
  CONST_VALUE("Node.const.value", 4),

  TYPE_KIND("Type.union", 0, 16),
  TYPE_ELEMENT("Type.list.elementType", 0),
  TYPE_ENUM_ID("Type.enum.typeId", 64, 128),
  TYPE_STRUCT_ID("Type.struct.typeId", 64, 128),
  TYPE_INTERFACE_ID("Type.interface.typeId", 64, 128),
  TYPE_STRUCT_BRAND("Type.struct.brand", 0),
  TYPE_ANY_FORM("Type.anyPointer.union", 64, 80),
  TYPE_ANY_KIND("Type.anyPointer.unconstrained.union", 80, 96),
  TYPE_PARAMETER_SCOPE("Type.anyPointer.parameter.scopeId", 128, 192),
  TYPE_PARAMETER_INDEX("Type.anyPointer.parameter.parameterIndex", 80, 96),

  BRAND_SCOPES("Brand.scopes", 0),
  SCOPE_ID("Brand.Scope.scopeId", 0, 64),
  SCOPE_KIND("Brand.Scope.union", 64, 80),
  SCOPE_BINDINGS("Brand.Scope.bind", 0),
  BINDING_KIND("Brand.Binding.union", 0, 16),
  BINDING_TYPE("Brand.Binding.type", 0),

  // Members of one width share their place in Value's union, and so do all its pointers.
  VALUE_1("Value.bool", 16, 17),
  VALUE_8("Value.uint8", 16, 24),
  VALUE_16("Value.uint16", 16, 32),
  VALUE_32("Value.uint32", 32, 64),
  VALUE_64("Value.uint64", 64, 128),
  VALUE_POINTER("Value.struct", 0);

  /** The field's path in schema.capnp; {@code union} stands for a discriminant. */
  final String path;

  /** The first bit, or the index of a pointer. */
  final int start;

  /** The width in bits, or 0 for a pointer. */
  final int width;

  RequestLayout(String path, int pointer) {
    this(path, pointer, pointer);
  }

  RequestLayout(String path, int start, int end) {
    this.path = path;
    this.start = start;
    this.width = end - start;
  }

  long number(AnyStruct struct) {
    return struct.bits(start / width, width);
  }

  <T> T pointer(AnyStruct struct, FromPointerReader<T> factory) {
    return struct.pointer(start, factory);
  }

  String text(AnyStruct struct) {
    return pointer(struct, Text.factory).toString();
  }

  AnyStruct struct(AnyStruct struct) {
    return pointer(struct, AnyStruct.STRUCT);
  }

  StructList.Reader<AnyStruct> list(AnyStruct struct) {
    StructList.Reader<AnyStruct> list = pointer(struct, AnyStruct.LIST);
    // Elements of a bit or a byte would let a small request pass for a very large one.
    if (list.size() > 0 && list.get(0).pointerCount() == 0) {
      throw new DecodeException(path + " is not a list of structs");
    }
    return list;
  }
}
