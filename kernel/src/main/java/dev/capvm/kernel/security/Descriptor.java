package dev.capvm.kernel.security;

import dev.capvm.kernel.refusal.Refusal;
import dev.capvm.schema.abi.AccessDescriptor;
import dev.capvm.schema.abi.AccessRule;
import dev.capvm.schema.abi.HandleOperation;
import java.util.ArrayList;
import java.util.Collections;
import java.util.EnumSet;
import java.util.List;
import java.util.Set;
import java.util.UUID;
import org.capnproto.EnumList;
import org.jspecify.annotations.Nullable;

/** Which operations are allowed on a process, and by whom. It only narrows what a handle allows. */
public record Descriptor(List<Rule> rules) {
  /** Allows everything to whoever holds the handle. */
  public static final Descriptor OPEN =
      new Descriptor(
          List.of(
              new Rule(
                  EnumSet.complementOf(EnumSet.of(HandleOperation._NOT_IN_SCHEMA)),
                  Protection.NONE,
                  null)));

  private static final int MAX_ENTRIES = 16;

  /** Allows operations to a holder of at least {@code minimum}, and with the GUID if one is set. */
  public record Rule(Set<HandleOperation> operations, Protection minimum, @Nullable UUID guid) {
    public Rule {
      operations = Collections.unmodifiableSet(operations);
    }
  }

  public Descriptor {
    rules = List.copyOf(rules);
  }

  public static Descriptor of(AccessDescriptor.Reader descriptor) {
    if (descriptor.getRules().size() > MAX_ENTRIES) {
      throw Refusal.invalid("a descriptor has more than " + MAX_ENTRIES + " rules");
    }
    List<Rule> rules = new ArrayList<>();
    for (AccessRule.Reader rule : descriptor.getRules()) {
      byte[] guid = rule.getGuid().toArray();
      rules.add(
          new Rule(
              operationsOf(rule.getOperations()),
              Protection.of(rule.getMinimum()),
              guid.length == 0 ? null : Guids.fromBytes(guid)));
    }
    return new Descriptor(rules);
  }

  private static Set<HandleOperation> operationsOf(EnumList.Reader<HandleOperation> list) {
    if (list.size() > MAX_ENTRIES) {
      throw Refusal.invalid("a descriptor's rule lists more than " + MAX_ENTRIES + " operations");
    }
    Set<HandleOperation> operations = EnumSet.noneOf(HandleOperation.class);
    for (int i = 0; i < list.size(); i++) {
      operations.add(list.get(i));
    }
    if (operations.contains(HandleOperation._NOT_IN_SCHEMA)) {
      throw Refusal.invalid("a descriptor names an unknown operation");
    }
    return operations;
  }

  boolean allows(HandleOperation operation, UUID holder, Protection protection) {
    for (Rule rule : rules) {
      if (rule.operations.contains(operation)
          && protection.dominates(rule.minimum)
          && (rule.guid == null || rule.guid.equals(holder))) {
        return true;
      }
    }
    return false;
  }
}
