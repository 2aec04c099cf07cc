package dev.capvm.schema.java;

import static dev.capvm.schema.java.JavaTypes.RUNTIME;
import static dev.capvm.schema.java.JavaTypes.WIRE;

import dev.capvm.schema.model.StructDecl;

/** Writes the members of a struct's or group's class: its factories, Reader and Builder. */
final class StructEmitter {
  private static final String READER_PARAMETERS =
      RUNTIME
          + "SegmentReader segment, int data, int pointers, int dataSize, short pointerCount,"
          + " int nestingLimit";
  private static final String BUILDER_PARAMETERS =
      RUNTIME + "SegmentBuilder segment, int data, int pointers, int dataSize, short pointerCount";

  /** The arguments that make another view of the same struct; a Reader adds its nesting limit. */
  static final String LOCATION = "segment, data, pointers, dataSize, pointerCount";

  private final Source out;
  private final JavaNames names;
  private final JavaTypes types;
  private final StructDecl struct;

  StructEmitter(Source out, JavaNames names, JavaTypes types, StructDecl struct) {
    this.out = out;
    this.names = names;
    this.types = types;
    this.struct = struct;
  }

  void members() {
    if (struct.kind() != StructDecl.Kind.GROUP) {
      factories();
    }
    Getters getters = new Getters(out, names, types, struct);
    getters.defaults();
    struct.union().ifPresent(union -> EnumEmitter.which(out, union));

    out.member("");
    out.open("public static final class Reader extends %sGeneratedReader", WIRE);
    out.method("", "Reader(" + READER_PARAMETERS + ")", "super(" + LOCATION + ", nestingLimit);");
    getters.ofReader();
    out.close();

    out.member("");
    out.open("public static final class Builder extends %sGeneratedBuilder", WIRE);
    out.method("", "Builder(" + BUILDER_PARAMETERS + ")", "super(" + LOCATION + ");");
    out.method(
        "",
        "public Reader asReader()",
        "return new Reader(" + LOCATION + ", java.lang.Integer.MAX_VALUE);");
    getters.ofBuilder();
    new Setters(out, names, types, struct).write();
    out.close();
  }

  private void factories() {
    out.member("");
    out.line(
        "public static final %sStructSize STRUCT_SIZE = new %1$sStructSize((short) %s, (short) %s);",
        RUNTIME, struct.dataWords(), struct.pointerCount());
    out.line("public static final Factory factory = new Factory();");
    out.line(
        "public static final %sStructList.Factory<Builder, Reader> listFactory ="
            + " new %1$sStructList.Factory<>(factory);",
        RUNTIME);
    out.member("");
    out.open("public static final class Factory extends %sStructFactory<Builder, Reader>", RUNTIME);
    out.line("private Factory() {}");
    override(
        "Reader constructReader(" + READER_PARAMETERS + ")",
        "new Reader(" + LOCATION + ", nestingLimit)");
    override(
        "Builder constructBuilder(" + BUILDER_PARAMETERS + ")", "new Builder(" + LOCATION + ")");
    override(RUNTIME + "StructSize structSize()", "STRUCT_SIZE");
    override("Reader asReader(Builder builder)", "builder.asReader()");
    out.close();
  }

  private void override(String signature, String result) {
    out.method("", "@java.lang.Override public " + signature, "return " + result + ";");
  }
}
