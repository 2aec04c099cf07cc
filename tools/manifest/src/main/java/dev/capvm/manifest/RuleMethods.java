package dev.capvm.manifest;

import static dev.capvm.common.text.Text.quote;
import static java.util.stream.Collectors.joining;

import dev.capvm.common.text.Text;
import dev.capvm.manifest.toml.TomlValue;
import dev.capvm.schema.dynamic.Catalog;
import dev.capvm.schema.model.Field;
import dev.capvm.schema.model.Type;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;

/** Checks the method that a rule names, and the arguments that it gives, against the schemas. */
final class RuleMethods {
  private RuleMethods() {}

  /** The method that a value such as {@code "Store.put"} names. */
  static Optional<Catalog.Entry> find(TomlValue value, Interfaces interfaces) {
    String name = value.text().orElse(null);
    if (name == null) {
      return Optional.empty();
    }
    int dot = name.lastIndexOf('.');
    if (dot < 0) {
      value.error(quote(name) + " is not a method", "write it as \"INTERFACE.METHOD\"");
      return Optional.empty();
    }
    long id = interfaces.resolve(value, name.substring(0, dot));
    if (id == 0) {
      return Optional.empty();
    }
    Map<String, Catalog.Entry> methods = new LinkedHashMap<>();
    for (Catalog.Entry method : interfaces.catalog().methodsOf(id)) {
      methods.putIfAbsent(name.substring(0, dot + 1) + method.method().name(), method);
    }
    return value.lookUp("method", name, methods);
  }

  /** The arguments that a {@code with} table gives. */
  static List<Rule.Argument> arguments(TomlValue with, Catalog.Entry method) {
    Map<String, Field> parameters = parametersOf(method);
    List<Rule.Argument> arguments = new ArrayList<>();
    with.entries()
        .forEach(
            (name, value) -> {
              Field parameter = parameters.get(name);
              if (parameter == null) {
                String message = method.name() + " has no parameter " + quote(name);
                value.unknown(message, name, parameters.keySet());
              } else {
                arguments.add(new Rule.Argument(name, argument(value, parameter, method)));
              }
            });
    return arguments;
  }

  private static String argument(TomlValue value, Field parameter, Catalog.Entry method) {
    Type type = parameter instanceof Field.Slot slot ? slot.type() : Type.Primitive.VOID;
    if (type instanceof Type.Blob) {
      String text = value.text().orElse("");
      if (Text.utf8Length(text) > Rule.MAX_ARGUMENT_BYTES) {
        value.error(
            value.label() + " is longer than " + Rule.MAX_ARGUMENT_BYTES + " bytes", "shorten it");
      }
      return text;
    } else if (type instanceof Type.EnumRef reference) {
      Map<String, String> names = new LinkedHashMap<>();
      method
          .schemas()
          .enumeration(reference.id())
          .enumerants()
          .forEach(each -> names.put(each.name(), each.name()));
      return value.choice("value", names).orElse("");
    } else if (type == Type.Primitive.BOOL) {
      return String.valueOf(value.flag());
    } else if (type instanceof Type.Primitive number && number.schemaName().contains("Int")) {
      boolean signed = number.schemaName().startsWith("Int");
      long max = Long.MAX_VALUE >> Math.max(0, Long.SIZE - number.bits() - (signed ? 0 : 1));
      return String.valueOf(value.integer(signed ? ~max : 0, max, 0));
    }
    value.error(
        "a rule cannot compare " + value.label(),
        "use parameters that are text, data, whole numbers, enums or true and false");
    return "";
  }

  /** Such as {@code Store.put(key = "a")}. */
  static String describe(Catalog.Entry method, List<Rule.Argument> arguments) {
    if (arguments.isEmpty()) {
      return method.name();
    }
    Map<String, Field> parameters = parametersOf(method);
    return arguments.stream()
        .map(
            each ->
                each.name()
                    + " = "
                    + (parameters.get(each.name()) instanceof Field.Slot slot
                            && slot.type() instanceof Type.Blob
                        ? quote(each.value())
                        : each.value()))
        .collect(joining(", ", method.name() + "(", ")"));
  }

  private static Map<String, Field> parametersOf(Catalog.Entry method) {
    Map<String, Field> parameters = new LinkedHashMap<>();
    method.params().fields().forEach(field -> parameters.put(field.name(), field));
    return parameters;
  }
}
