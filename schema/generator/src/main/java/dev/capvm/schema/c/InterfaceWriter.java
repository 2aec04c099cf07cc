package dev.capvm.schema.c;

import dev.capvm.schema.model.InterfaceDecl;
import dev.capvm.schema.model.Method;
import dev.capvm.schema.model.Schemas;
import dev.capvm.schema.model.StructDecl;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;

/** Writes the client stubs and the server dispatch of an interface. */
final class InterfaceWriter {
  private final Header header;
  private final Schemas schemas;
  private final InterfaceDecl iface;
  private final String name;
  private final List<Served> inherited;

  /** A method, the interface that declares it, and the name of its handler. */
  private record Served(InterfaceDecl owner, Method method, String member) {}

  InterfaceWriter(Header header, Schemas schemas, InterfaceDecl iface) {
    this.header = header;
    this.schemas = schemas;
    this.iface = iface;
    this.name = CNames.of(iface);
    this.inherited = inheritedMethods();
  }

  void define() {
    for (Method method : iface.methods()) {
      String stub = name + "_" + method.name();
      header.paragraph(method.doc());
      builderForm(stub, method);
      OneLineStub oneLine = new OneLineStub(new CNames(schemas), schemas, stub, method);
      oneLine.writeIfPlain(header);
      if (method.streaming()) {
        oneLine.writeStreaming(header);
      }
    }
    inherited.forEach(this::aliases);
    String handlers = handlers();
    header.paragraph("");
    String dispatch =
        header.function(
            "cap_status",
            name + "_dispatch_request",
            "cap_request *request, const void *table",
            dispatch(handlers));
    String parameters = "const " + handlers + " *handlers, void *context";
    String service =
        header.function(
            "cap_service",
            name + "_service",
            parameters,
            "return " + CNames.literal("cap_service", dispatch + ", handlers, context") + ";");
    header.function(
        "cap_status",
        name + "_serve",
        "cap_id endpoint, " + parameters,
        "return cap_serve(endpoint, " + service + "(handlers, context));");
    new ObjectWriter(header, schemas, iface).define(handlers, service);
  }

  /**
   * The methods of the ancestors. One whose name is taken by the interface itself, or by a nearer
   * ancestor, is called after its own interface: {@code Reader_close}.
   */
  private List<Served> inheritedMethods() {
    Set<String> taken = new HashSet<>();
    iface.methods().forEach(method -> taken.add(method.name()));
    List<Served> methods = new ArrayList<>();
    for (InterfaceDecl ancestor : schemas.ancestors(iface)) {
      for (Method method : ancestor.methods()) {
        String member = method.name();
        if (!taken.add(member)) {
          member = String.join("_", ancestor.name().path()) + "_" + member;
          while (!taken.add(member)) {
            member += "_";
          }
        }
        methods.add(new Served(ancestor, method, member));
      }
    }
    return methods;
  }

  /** Lets an inherited method be called by this interface's name as well as by its own. */
  private void aliases(Served served) {
    if (!served.member().equals(served.method().name())) {
      return;
    }
    String stub = CNames.of(served.owner()) + "_" + served.member();
    header.paragraph("From " + served.owner().name().qualified() + ".");
    if (new OneLineStub(new CNames(schemas), schemas, stub, served.method()).exists()) {
      header.macro(name + "_" + served.member(), stub);
      if (served.method().streaming()) {
        header.macro(name + "_" + served.member() + "_stream", stub + "_stream");
      }
    }
    for (String suffix : List.of("_begin", "_await", "_reply")) {
      header.macro(name + "_" + served.member() + suffix, stub + suffix);
    }
  }

  private void builderForm(String stub, Method method) {
    StructDecl params = schemas.struct(method.paramsId());
    StructDecl results = schemas.struct(method.resultsId());
    String reader = CNames.of(results);
    header.function(
        CNames.of(params) + "_builder",
        stub + "_begin",
        "cap_call *call, cap_id target",
        "cap_slot root = cap_call_begin(call, target, "
            + CNames.id(iface)
            + ", "
            + method.ordinal()
            + ");",
        "return " + ValueAccessors.newStruct(params, "root") + ";");
    header.function(
        "cap_status",
        stub + "_await",
        "cap_call *call, " + reader + " *results",
        "cap_await(call);",
        reader + " reader = {" + ValueAccessors.readStruct(results, "call->root") + "};",
        reader + "_check(reader);",
        "cap_status status = cap_call_verdict(call);",
        "if (results) *results = status == CAP_OK ? reader : " + CNames.empty(reader) + ";",
        "return status;");
    header.function(
        reader + "_builder",
        stub + "_reply",
        "cap_call *call, cap_deferred deferred",
        "return " + ValueAccessors.newStruct(results, "cap_reply_begin(call, deferred)") + ";");
  }

  private List<Served> allMethods() {
    List<Served> all = new ArrayList<>();
    iface.methods().forEach(method -> all.add(new Served(iface, method, method.name())));
    all.addAll(inherited);
    return all;
  }

  private String handlers() {
    header.paragraph("A method whose handler is null is unimplemented.");
    header.line("typedef struct {");
    for (Served served : allMethods()) {
      StructDecl params = schemas.struct(served.method().paramsId());
      StructDecl results = schemas.struct(served.method().resultsId());
      header.line(
          "  cap_status (*%s)(cap_request *request%s%s);"
              .formatted(
                  CNames.member(served.member()),
                  unlessEmpty(params, CNames.of(params) + " params"),
                  unlessEmpty(results, CNames.of(results) + "_builder results")));
    }
    if (allMethods().isEmpty()) {
      header.line("  char no_methods;");
    }
    String type = header.define(name + "_handlers");
    header.line("} " + type + ";");
    return type;
  }

  /** A call names the interface that declares its method, so each of those has its own switch. */
  private List<String> dispatch(String handlers) {
    List<Served> all = allMethods();
    List<String> body = new ArrayList<>();
    body.add(
        all.isEmpty()
            ? "(void)table;"
            : "const %1$s *handlers = (const %1$s *)table;".formatted(handlers));
    for (InterfaceDecl ancestor : schemas.ancestors(iface)) {
      body.addAll(cases(ancestor, all));
      body.add(
          "if (request->interface_id == %s) %s"
              .formatted(CNames.id(ancestor), unknownMethod(ancestor)));
    }
    body.addAll(cases(iface, all));
    body.add(unknownMethod(iface));
    return body;
  }

  private List<String> cases(InterfaceDecl owner, List<Served> all) {
    List<String> body = new ArrayList<>();
    body.add("switch (request->interface_id == " + CNames.id(owner) + " ? request->method : -1) {");
    for (Served served : all) {
      if (served.owner().id() != owner.id()) {
        continue;
      }
      StructDecl params = schemas.struct(served.method().paramsId());
      StructDecl results = schemas.struct(served.method().resultsId());
      String handler = "handlers->" + CNames.member(served.member());
      body.add("  case " + served.method().ordinal() + ": {");
      body.add("    if (!" + handler + ") break;");
      String root = ValueAccessors.readStruct(params, "request->root");
      body.add("    " + CNames.of(params) + " params = {" + root + "};");
      body.add("    " + CNames.of(params) + "_check(params);");
      body.add("    if (request->message.malformed) return cap_malformed_request(request);");
      body.add(
          "    return %s(request%s%s);"
              .formatted(
                  handler,
                  unlessEmpty(params, "params"),
                  unlessEmpty(results, ValueAccessors.newStruct(results, "request->results"))));
      body.add("  }");
    }
    body.add("}");
    return body;
  }

  private static String unknownMethod(InterfaceDecl owner) {
    return "return cap_unknown_method(request, \"%s\", %s);"
        .formatted(owner.name().qualified(), CNames.id(owner));
  }

  /** A handler does not take a struct with no fields, which it could only leave unused. */
  private static String unlessEmpty(StructDecl struct, String argument) {
    return struct.fields().isEmpty() ? "" : ", " + argument;
  }
}
