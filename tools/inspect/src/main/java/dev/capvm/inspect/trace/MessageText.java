package dev.capvm.inspect.trace;

import dev.capvm.common.text.Text;
import dev.capvm.schema.dynamic.Catalog;
import dev.capvm.schema.dynamic.Decoder;
import dev.capvm.schema.dynamic.Limits;
import dev.capvm.schema.model.Schemas;
import dev.capvm.schema.model.StructDecl;
import java.nio.ByteBuffer;

/** Puts a call into few enough words for a line of a report. They are safe on a terminal. */
public final class MessageText {
  private static final Limits BRIEF = new Limits(32, 8, 6, 48);

  private MessageText() {}

  /** Such as {@code Store.get(key = "a")}. */
  public static String call(Catalog catalog, long interfaceId, int method, byte[] message) {
    return Text.safe(catalog.methodName(interfaceId, method))
        + catalog
            .method(interfaceId, method)
            .map(entry -> struct(entry.schemas(), entry.params(), message))
            .orElse("(<" + message.length + " bytes>)");
  }

  /** Such as {@code (key = "a")}. */
  public static String struct(Schemas schemas, StructDecl type, byte[] message) {
    String text =
        DataAsText.of(Decoder.decode(schemas, type, ByteBuffer.wrap(message), BRIEF)).text();
    return text.startsWith("(") ? text : "(" + text + ")";
  }
}
