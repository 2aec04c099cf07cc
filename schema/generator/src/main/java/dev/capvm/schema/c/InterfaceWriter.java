package dev.capvm.schema.c;

import dev.capvm.schema.model.InterfaceDecl;
import dev.capvm.schema.model.Method;
import dev.capvm.schema.model.Schemas;
import dev.capvm.schema.model.StructDecl;
import java.util.ArrayList;
import java.util.List;

/** Writes the client stubs and the server dispatch of an interface. */
final class InterfaceWriter {
  private final Header header;
  private final Schemas schemas;
  private final InterfaceDecl iface;
  private final String name;

  InterfaceWriter(Header header, Schemas schemas, InterfaceDecl iface) {
    this.header = header;
    this.schemas = schemas;
    this.iface = iface;
    this.name = CNames.of(iface);
  }

  void define() {
    for (Method method : iface.methods()) {
      String stub = name + "_" + method.name();
      header.paragraph(method.doc());
      builderForm(stub, method);
      new OneLineStub(new CNames(schemas), schemas, stub, method).writeIfPlain(header);
    }
    handlers();
    header.paragraph("");
    header.function(
        "cap_status",
        name + "_dispatch_request",
        "cap_request *request, const void *table",
        dispatch());
    String parameters = "const " + name + "_handlers *handlers, void *context";
    header.function(
        "cap_service",
        name + "_service",
        parameters,
        "return (cap_service){" + name + "_dispatch_request, handlers, context};");
    header.function(
        "cap_status",
        name + "_serve",
        "cap_id endpoint, " + parameters,
        "return cap_serve(endpoint, " + name + "_service(handlers, context));");
  }

  private void builderForm(String stub, Method method) {
    StructDecl params = schemas.struct(method.paramsId());
    StructDecl results = schemas.struct(method.resultsId());
    String reader = CNames.of(results);
    header.function(
        CNames.of(params) + "_builder",
        stub + "_begin",
        "cap_call *call, cap_id target",
        "cap_slot root = cap_call_begin(call, target, " + name + "_ID, " + method.ordinal() + ");",
        "return " + ValueAccessors.newStruct(params, "root") + ";");
    header.function(
        "cap_status",
        stub + "_await",
        "cap_call *call, " + reader + " *results",
        "cap_await(call);",
        reader + " reader = {cap_read_struct(&call->root)};",
        reader + "_check(reader);",
        "cap_status status = cap_call_verdict(call);",
        "if (results) *results = status == CAP_OK ? reader : (" + reader + "){0};",
        "return status;");
    header.function(
        reader + "_builder",
        stub + "_reply",
        "cap_call *call, cap_deferred deferred",
        "return " + ValueAccessors.newStruct(results, "cap_reply_begin(call, deferred)") + ";");
  }

  private void handlers() {
    header.paragraph("A method whose handler is null is unimplemented.");
    header.line("typedef struct {");
    for (Method method : iface.methods()) {
      StructDecl params = schemas.struct(method.paramsId());
      StructDecl results = schemas.struct(method.resultsId());
      header.line(
          "  cap_status (*%s)(cap_request *request%s%s);"
              .formatted(
                  CNames.bare(method.name()),
                  unlessEmpty(params, CNames.of(params) + " params"),
                  unlessEmpty(results, CNames.of(results) + "_builder results")));
    }
    if (iface.methods().isEmpty()) {
      header.line("  char no_methods;");
    }
    header.line("} " + header.define(name + "_handlers") + ";");
  }

  private List<String> dispatch() {
    List<String> body = new ArrayList<>();
    body.add(
        iface.methods().isEmpty()
            ? "(void)table;"
            : "const " + name + "_handlers *handlers = table;");
    body.add("switch (request->interface_id == " + name + "_ID ? request->method : -1) {");
    for (Method method : iface.methods()) {
      StructDecl params = schemas.struct(method.paramsId());
      StructDecl results = schemas.struct(method.resultsId());
      String handler = "handlers->" + CNames.bare(method.name());
      body.add("  case " + method.ordinal() + ": {");
      body.add("    if (!" + handler + ") break;");
      body.add("    " + CNames.of(params) + " params = {cap_read_struct(&request->root)};");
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
    body.add(
        "return cap_unknown_method(request, \"%s\", %s_ID);"
            .formatted(iface.name().qualified(), name));
    return body;
  }

  /** A handler does not take a struct with no fields, which it could only leave unused. */
  private static String unlessEmpty(StructDecl struct, String argument) {
    return struct.fields().isEmpty() ? "" : ", " + argument;
  }
}
