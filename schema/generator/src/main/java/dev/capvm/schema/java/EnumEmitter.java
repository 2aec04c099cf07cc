package dev.capvm.schema.java;

import dev.capvm.schema.model.EnumDecl;
import dev.capvm.schema.model.Union;

/** Writes enums: those of the schema, and each union's {@code Which}. */
final class EnumEmitter {
  private EnumEmitter() {}

  static void enumeration(Source out, String className, EnumDecl enumeration) {
    out.open("public enum %s", className);
    enumeration.enumerants().forEach(value -> constant(out, value.name(), value.doc()));
    lookUp(out, className);
    out.member("");
    out.line(
        "public static final %sEnumList.Factory<%s> listFactory = new %1$sEnumList.Factory<>(values());",
        JavaTypes.RUNTIME, className);
    out.close();
  }

  static void which(Source out, Union union) {
    out.member("The members of the union.");
    out.open("public enum Which");
    union.members().forEach(member -> constant(out, member.name(), member.doc()));
    lookUp(out, "Which");
    out.close();
  }

  private static void constant(Source out, String name, String doc) {
    out.member(doc);
    out.line("%s,", JavaNames.upperSnake(name));
  }

  private static void lookUp(Source out, String className) {
    out.member("A value from a newer schema, or from a hostile peer.");
    out.line("_NOT_IN_SCHEMA;");
    out.member("");
    out.line("private static final %s[] _values = values();", className);
    out.method(
        "The value with a number, of which the low 16 bits count.",
        "public static " + className + " of(int number)",
        "return _values[java.lang.Math.min(number & 0xffff, _values.length - 1)];");
  }
}
