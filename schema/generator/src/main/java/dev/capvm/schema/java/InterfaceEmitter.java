package dev.capvm.schema.java;

import dev.capvm.schema.model.InterfaceDecl;
import dev.capvm.schema.model.Method;

/** Writes the members of an interface's class: its id, its ordinals, and typed dispatch. */
final class InterfaceEmitter {
  private final Source out;
  private final JavaNames names;
  private final InterfaceDecl iface;

  InterfaceEmitter(Source out, JavaNames names, InterfaceDecl iface) {
    this.out = out;
    this.names = names;
    this.iface = iface;
  }

  void members() {
    out.member("");
    out.line("public static final long ID = 0x%016xL;", iface.id());
    out.line("public static final java.lang.String NAME = \"%s\";", iface.name().qualified());
    out.member("");
    for (Method method : iface.methods()) {
      out.line(
          "public static final int %s = %s;", JavaNames.constant(method.name()), method.ordinal());
    }
    server();
    dispatch();
  }

  private void server() {
    out.member("An implementation. C is the type of a call, and R what handling one yields.");
    out.open("public interface Server<C, R>");
    for (Method method : iface.methods()) {
      out.member(method.doc());
      out.line(
          "R %s(C call, %s.Reader params, %s.Builder results);",
          JavaNames.method(method),
          names.qualified(method.paramsId()),
          names.qualified(method.resultsId()));
    }
    out.close();
  }

  private void dispatch() {
    out.member("Hands a call to the server's method that it names.");
    out.open(
        "public static <C extends %sIncoming<R>, R> R dispatch(Server<C, R> server, C call)",
        JavaTypes.WIRE);
    out.open("return switch (call.method())");
    for (Method method : iface.methods()) {
      out.line(
          "case %s -> server.%s(call, call.params(%s.factory), call.results(%s.factory));",
          JavaNames.constant(method.name()),
          JavaNames.method(method),
          names.qualified(method.paramsId()),
          names.qualified(method.resultsId()));
    }
    out.line("default -> call.unimplemented();");
    out.close(";");
    out.close();
  }
}
