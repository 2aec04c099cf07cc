package dev.capvm.schema.c;

import dev.capvm.schema.model.Field;
import dev.capvm.schema.model.Method;
import dev.capvm.schema.model.Schemas;
import dev.capvm.schema.model.StructDecl;
import dev.capvm.schema.model.Type;
import java.util.ArrayList;
import java.util.List;

/** The form of a call that takes plain arguments, and keeps both messages on the stack. */
final class OneLineStub {
  private static final int FRAME_AND_ROOT_BYTES = 16;
  private static final int CAPABILITY_BYTES = 16;

  private final CNames names;
  private final ValueAccessors access;
  private final String stub;
  private final StructDecl params;
  private final StructDecl results;

  OneLineStub(CNames names, Schemas schemas, String stub, Method method) {
    this.names = names;
    this.access = new ValueAccessors(schemas, names);
    this.stub = stub;
    this.params = schemas.struct(method.paramsId());
    this.results = schemas.struct(method.resultsId());
  }

  /** Whether the method has this form. */
  boolean exists() {
    return isPlain(params) && isPlain(results);
  }

  /** Writes the stub, unless the method passes a struct, a list or an AnyPointer. */
  void writeIfPlain(Header header) {
    if (!exists()) {
      return;
    }
    List<String> parameters = new ArrayList<>(List.of("cap_id the_target"));
    values(params).forEach(s -> parameters.add(access.parameters(s.type(), CNames.bare(s.name()))));
    values(results).forEach(slot -> parameters.add(output(slot)));

    List<String> body = new ArrayList<>(buffers());
    body.addAll(send("&the_call"));
    body.add(CNames.of(results) + " the_results;");
    body.add("cap_status the_status = " + stub + "_await(&the_call, &the_results);");
    body.add("if (the_status != CAP_OK) return the_status;");
    // Blobs go first: they may not fit, and then no capability must have been taken.
    values(results).stream().filter(OneLineStub::isBlob).forEach(s -> body.addAll(copyBlob(s)));
    values(results).stream().filter(s -> !isBlob(s)).forEach(s -> body.add(copyValue(s)));
    body.add("return CAP_OK;");
    header.stub(stub, String.join(", ", parameters), body);
  }

  /** Writes the form of a streaming method that sends through a window, if the method is plain. */
  void writeStreaming(Header header) {
    header.line("#include <capvm/stream.h>");
    if (!exists()) {
      return;
    }
    List<String> parameters =
        new ArrayList<>(List.of("cap_stream *the_stream", "cap_id the_target"));
    values(params).forEach(s -> parameters.add(access.parameters(s.type(), CNames.bare(s.name()))));
    List<String> body = new ArrayList<>(send("cap_stream_next(the_stream)"));
    body.add("return cap_stream_send(the_stream);");
    header.function("cap_status", stub + "_stream", String.join(", ", parameters), body);
  }

  private String output(Field.Slot slot) {
    if (slot.type() == Type.Blob.TEXT) {
      return "char *%1$s_out, size_t %1$s_capacity".formatted(slot.name());
    }
    if (slot.type() == Type.Blob.DATA) {
      return "void *%1$s_out, size_t %1$s_capacity, size_t *%1$s_size_out".formatted(slot.name());
    }
    return names.type(slot.type()) + " *" + slot.name() + "_out";
  }

  private List<String> buffers() {
    String paramsRoom = "cap_room(0, " + fixedBytes(params) + ")";
    for (Field.Slot slot : params.slots()) {
      String name = CNames.bare(slot.name());
      if (isBlob(slot)) {
        String size =
            slot.type() == Type.Blob.TEXT ? "cap_text_size(" + name + ")" : name + "_size";
        paramsRoom = "cap_room(" + paramsRoom + ", " + size + ")";
      }
    }
    // The spare bytes are for an exception, or for fields that a newer schema has added.
    String resultsRoom = "cap_room(capvm_MIN_RESULT_BYTES, " + fixedBytes(results) + ")";
    for (Field.Slot slot : results.slots()) {
      if (isBlob(slot)) {
        resultsRoom = "cap_room(" + resultsRoom + ", " + slot.name() + "_capacity)";
      }
    }
    return List.of(
        "size_t the_params_bytes = " + paramsRoom + ";",
        "size_t the_results_bytes = " + resultsRoom + ";",
        "CAP_CALL(the_call, the_params_bytes, the_results_bytes);");
  }

  private List<String> send(String call) {
    String begin = stub + "_begin(" + call + ", the_target);";
    if (values(params).isEmpty()) {
      return List.of(begin);
    }
    List<String> body = new ArrayList<>();
    body.add(CNames.of(params) + "_builder the_params = " + begin);
    for (Field.Slot slot : values(params)) {
      String arguments = ValueAccessors.arguments(slot.type(), CNames.bare(slot.name()));
      body.add("%s_set_%s(the_params, %s);".formatted(CNames.of(params), slot.name(), arguments));
    }
    return body;
  }

  private List<String> copyBlob(Field.Slot slot) {
    String value = result("get", slot);
    String copy =
        slot.type() == Type.Blob.TEXT
            ? "cap_copy_out_text(%1$s, %2$s_out, %2$s_capacity)".formatted(value, slot.name())
            : "cap_copy_out(%1$s, %2$s_out, %2$s_capacity, %2$s_size_out)"
                .formatted(value, slot.name());
    return List.of("the_status = " + copy + ";", "if (the_status != CAP_OK) return the_status;");
  }

  private String copyValue(Field.Slot slot) {
    String value = result(slot.type() instanceof Type.Capability ? "take" : "get", slot);
    return "if (%1$s_out) *%1$s_out = %2$s;".formatted(slot.name(), value);
  }

  private String result(String verb, Field.Slot slot) {
    return CNames.of(results) + "_" + verb + "_" + slot.name() + "(the_results)";
  }

  private static long fixedBytes(StructDecl struct) {
    long capabilities =
        struct.slots().stream().filter(slot -> slot.type() instanceof Type.Capability).count();
    long words = (long) struct.dataWords() + struct.pointerCount();
    return FRAME_AND_ROOT_BYTES + words * Long.BYTES + capabilities * CAPABILITY_BYTES;
  }

  private static List<Field.Slot> values(StructDecl struct) {
    return struct.slots().stream().filter(slot -> slot.type() != Type.Primitive.VOID).toList();
  }

  private static boolean isBlob(Field.Slot slot) {
    return slot.type() instanceof Type.Blob;
  }

  private static boolean isPlain(StructDecl struct) {
    return struct.kind() == StructDecl.Kind.METHOD
        && struct.slots().stream()
            .map(Field.Slot::type)
            .noneMatch(
                type ->
                    type instanceof Type.StructRef || type instanceof Type.ListOf || type.isOpen());
  }
}
