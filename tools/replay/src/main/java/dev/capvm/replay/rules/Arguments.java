package dev.capvm.replay.rules;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.capvm.manifest.Rule;
import dev.capvm.schema.dynamic.Catalog;
import dev.capvm.schema.dynamic.Decoder;
import dev.capvm.schema.dynamic.Limits;
import dev.capvm.schema.dynamic.Value;
import dev.capvm.schema.model.Field;
import java.nio.ByteBuffer;
import java.util.Arrays;

/** Compares a call's message with the arguments that a rule gives. */
final class Arguments {
  /** Every parameter but nothing inside one, so that no long list can hide what follows it. */
  private static final Limits PARAMETERS = new Limits(1 << 16, 1, 0, Rule.MAX_ARGUMENT_BYTES);

  private Arguments() {}

  static boolean match(Rule rule, byte[] message, Catalog catalog) {
    if (rule.arguments().isEmpty()) {
      return true;
    }
    Catalog.Entry method = catalog.method(rule.interfaceId(), rule.method()).orElse(null);
    return method != null
        && Decoder.decode(method.schemas(), method.params(), ByteBuffer.wrap(message), PARAMETERS)
            instanceof Value.Struct sent
        && rule.arguments().stream()
            .allMatch(wanted -> is(wanted.value(), valueOf(wanted.name(), sent, method)));
  }

  /** A parameter that was left out reads as its default. */
  private static Value valueOf(String name, Value.Struct sent, Catalog.Entry method) {
    for (Value.Member member : sent.members()) {
      if (member.name().equals(name)) {
        return member.value();
      }
    }
    for (Field field : method.params().fields()) {
      if (field.name().equals(name) && !field.inUnion() && field instanceof Field.Slot slot) {
        return Decoder.decode(method.schemas(), slot.type(), slot.defaultValue(), PARAMETERS);
      }
    }
    return Value.Word.ELIDED;
  }

  private static boolean is(String wanted, Value value) {
    if (value instanceof Value.Text text) {
      return text.omittedBytes() == 0 && text.value().equals(wanted);
    } else if (value instanceof Value.Data data) {
      return data.omittedBytes() == 0
          && Arrays.equals(data.value().toArray(), wanted.getBytes(UTF_8));
    }
    return value == Value.Word.NULL ? wanted.isEmpty() : value.text().equals(wanted);
  }
}
