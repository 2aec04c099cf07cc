package dev.capvm.manifest;

import static dev.capvm.common.text.Text.quote;

import dev.capvm.kernel.boot.BootImage;
import dev.capvm.kernel.quota.Resource;
import dev.capvm.manifest.Service.Expectation;
import dev.capvm.manifest.Service.Hardening;
import dev.capvm.manifest.Service.Quota;
import dev.capvm.manifest.Service.Rule;
import dev.capvm.manifest.Service.Supervision;
import dev.capvm.manifest.toml.TomlValue;
import dev.capvm.manifest.toml.Units;
import dev.capvm.schema.abi.FaultType;
import dev.capvm.schema.abi.HandleOperation;
import dev.capvm.schema.abi.Mitigation;
import dev.capvm.schema.abi.ProtectionType;
import dev.capvm.schema.abi.Service.Restart;
import java.util.ArrayList;
import java.util.EnumSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;

/** Reads what constrains a service: its quota, its supervision and its hardening. */
final class PolicyReader {
  static final int MAX_TRUST = 0xFFFF;
  static final int MAX_MESSAGE_BYTES = 1 << 20;

  private static final int MAX_BACKOFF_SECONDS = 3600;
  private static final int MIN_KERNEL_BYTES = 256 << 10;
  private static final int MAX_RULES = 16;

  private PolicyReader() {}

  static Quota quota(TomlValue quota, int caps, Quota usual) {
    quota.table(
        "slots",
        "memory",
        "queued_messages",
        "outstanding_calls",
        "message_size",
        "descendants",
        "kernel_memory");
    int slots = count(quota.get("slots"), usual.slots());
    if (slots < caps) {
      quota
          .get("slots")
          .error(
              "the service starts with " + caps + " capabilities, but \"slots\" is " + slots,
              "allow at least " + caps);
    }
    return new Quota(
        slots,
        Units.size(quota.get("memory"), 4096, BootImage.MAX_MEMORY, usual.memoryBytes()),
        count(quota.get("queued_messages"), usual.queuedMessages()),
        count(quota.get("outstanding_calls"), usual.outstandingCalls()),
        (int) Units.size(quota.get("message_size"), 8, MAX_MESSAGE_BYTES, usual.messageBytes()),
        count(quota.get("descendants"), usual.descendants()),
        Units.size(
            quota.get("kernel_memory"),
            MIN_KERNEL_BYTES,
            Resource.KERNEL_BYTES.machineLimit(),
            usual.kernelBytes()));
  }

  static Supervision supervision(TomlValue service) {
    Supervision usual = Supervision.DEFAULT;
    return new Supervision(
        service
            .get("restart")
            .choice("restart policy", Keywords.of(Restart.values()))
            .orElse(usual.restart()),
        (int) service.get("restart_budget").integer(0, Integer.MAX_VALUE, usual.restartBudget()),
        Units.duration(service.get("backoff"), MAX_BACKOFF_SECONDS, usual.backoffNanoseconds()),
        expectation(service.get("expect")).orElse(usual.expect()),
        service.get("main").flag(),
        service.get("daemon").flag(),
        usual.start());
  }

  static Hardening hardening(TomlValue service) {
    Set<Mitigation> mitigations = EnumSet.noneOf(Mitigation.class);
    for (TomlValue word : service.get("mitigations").list()) {
      Mitigation mitigation =
          word.choice("mitigation", Keywords.of("", Mitigation.values(), '_')).orElse(null);
      if (mitigation == Mitigation.SML) {
        word.error(
            "\"sml\" is always refused: translated code runs on a host CPU whose speculation capvm does not control",
            "remove it");
      } else if (mitigation != null) {
        mitigations.add(mitigation);
      }
    }
    TomlValue descriptor = service.get("descriptor");
    return new Hardening(
        List.copyOf(mitigations),
        descriptor.isPresent() ? Optional.of(rules(descriptor)) : Optional.empty());
  }

  /** The least bound is one, because zero stands for no bound in the image. */
  private static int count(TomlValue value, int usual) {
    return (int) value.integer(1, Integer.MAX_VALUE, usual);
  }

  private static Optional<Expectation> expectation(TomlValue value) {
    if (value.isInteger()) {
      value.error("\"expect\" must be text", "write it like \"exit 3\"");
      return Optional.empty();
    }
    String text = value.text().orElse(null);
    if (text == null) {
      return Optional.empty();
    }
    String words = text.strip().replaceAll("\\s+", " ");
    if (words.startsWith("exit ")) {
      try {
        return Optional.of(
            new Expectation.Exit(Integer.parseInt(words.substring("exit ".length()))));
      } catch (NumberFormatException e) {
        value.error(quote(text) + " has no 32-bit exit code", "write it like \"exit 3\"");
        return Optional.empty();
      }
    }
    Map<String, Expectation> endings = new LinkedHashMap<>();
    endings.put("exit 0", new Expectation.Exit(0)); // listed for the hint
    endings.putAll(Keywords.of(Expectation.Plain.values()));
    for (Map.Entry<String, FaultType> fault :
        Keywords.of("fault ", FaultType.values(), '-').entrySet()) {
      endings.put(fault.getKey(), new Expectation.Fault(fault.getValue()));
    }
    return value.lookUp("ending", words, endings);
  }

  private static List<Rule> rules(TomlValue descriptor) {
    List<Rule> rules = new ArrayList<>();
    for (TomlValue rule : descriptor.list()) {
      rule.table("allow", "type", "trust");
      Set<HandleOperation> allow = EnumSet.noneOf(HandleOperation.class);
      for (TomlValue word : rule.require("allow", "[\"wait\", \"kill\"]").list()) {
        word.choice("operation", Keywords.of(HandleOperation.values())).ifPresent(allow::add);
      }
      rules.add(
          new Rule(
              List.copyOf(allow),
              rule.get("type")
                  .choice("type", Keywords.of(ProtectionType.values()))
                  .orElse(ProtectionType.NONE),
              (int) rule.get("trust").integer(0, MAX_TRUST, 0)));
    }
    if (rules.size() > MAX_RULES) {
      descriptor.error(
          "a descriptor has at most " + MAX_RULES + " rules",
          "merge those with the same type and trust");
    }
    if (rules.stream().noneMatch(rule -> rule.allow().contains(HandleOperation.WAIT))) {
      descriptor.warn(
          "no rule allows \"wait\", so init cannot learn how this service ends",
          "add { allow = [\"wait\"] }");
    }
    return rules;
  }
}
