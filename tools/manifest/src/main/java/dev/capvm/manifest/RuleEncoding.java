package dev.capvm.manifest;

import dev.capvm.common.file.RefusedException;
import dev.capvm.kernel.boot.BootImage;
import dev.capvm.schema.abi.BootContents;
import dev.capvm.schema.wire.Messages;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.capnproto.MessageBuilder;

/**
 * Stores rules in a boot image. They lie beside the manifest and not in it, so that no guest can
 * read them, and a system runs to the nanosecond as it does without them.
 */
public final class RuleEncoding {
  private static final int MAX_ARGUMENTS = 1 << 16;

  private RuleEncoding() {}

  static byte[] encode(List<Rule> rules) {
    if (rules.isEmpty()) {
      return new byte[0];
    }
    MessageBuilder message = new MessageBuilder();
    var list = message.initRoot(BootContents.RuleList.factory).initRules(rules.size());
    for (int i = 0; i < rules.size(); i++) {
      write(rules.get(i), list.get(i));
    }
    return Messages.toBytes(message);
  }

  private static void write(Rule rule, BootContents.Rule.Builder out) {
    out.setService(rule.service());
    out.setKind(rule.kind());
    out.setObject(rule.object());
    if (rule.badge() != null) {
      out.setHasBadge(true);
      out.setBadge(rule.badge());
    }
    out.setInterfaceId(rule.interfaceId());
    out.setMethod((short) rule.method());
    out.setText(rule.text());
    var arguments = out.initArguments(rule.arguments().size());
    for (int i = 0; i < arguments.size(); i++) {
      arguments.get(i).setName(rule.arguments().get(i).name());
      arguments.get(i).setValue(rule.arguments().get(i).value());
    }
  }

  /** The rules of an image that came from {@code file}. A rule is never skipped in silence. */
  public static List<Rule> decode(Path file, BootImage image) throws RefusedException {
    byte[] bytes = image.rules();
    List<Rule> rules = new ArrayList<>();
    if (bytes.length == 0) {
      return rules;
    }
    try {
      var list = Messages.read(bytes, 0, bytes.length).getRoot(BootContents.RuleList.factory);
      for (BootContents.Rule.Reader rule : list.getRules()) {
        if (rule.getKind() == BootContents.RuleKind._NOT_IN_SCHEMA) {
          throw new RefusedException(file, "it has a rule of an unknown kind", "upgrade capvm");
        } else if (rules.size() == Rule.MAX_RULES || rule.getArguments().size() > MAX_ARGUMENTS) {
          throw damaged(file);
        }
        rules.add(read(rule));
      }
    } catch (RuntimeException e) {
      if (!Messages.isMalformed(e)) {
        throw e;
      }
      throw damaged(file);
    }
    return rules;
  }

  private static Rule read(BootContents.Rule.Reader rule) {
    List<Rule.Argument> arguments = new ArrayList<>();
    for (BootContents.RuleArgument.Reader each : rule.getArguments()) {
      arguments.add(new Rule.Argument(each.getName().toString(), each.getValue().toString()));
    }
    return new Rule(
        rule.getService().toString(),
        rule.getKind(),
        rule.getObject().toString(),
        rule.getHasBadge() ? rule.getBadge() : null,
        rule.getInterfaceId(),
        Short.toUnsignedInt(rule.getMethod()),
        arguments,
        rule.getText().toString());
  }

  private static RefusedException damaged(Path file) {
    return new RefusedException(file, "its rules are damaged", "build the image again");
  }
}
