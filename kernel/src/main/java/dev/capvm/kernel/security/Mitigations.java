package dev.capvm.kernel.security;

import dev.capvm.kernel.refusal.Refusal;
import dev.capvm.schema.abi.Mitigation;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.stream.Collectors;
import org.capnproto.EnumList;

/** An immutable set of mitigations. There is no way to take one out. */
public record Mitigations(int bits) {
  public static final Mitigations NONE = new Mitigations(0);

  private static final int MAX_LISTED = 64;

  public static Mitigations of(EnumList.Reader<Mitigation> list) {
    if (list.size() > MAX_LISTED) {
      throw Refusal.invalid("more than " + MAX_LISTED + " mitigations listed");
    }
    Mitigations all = NONE;
    for (int i = 0; i < list.size(); i++) {
      if (list.get(i) == Mitigation._NOT_IN_SCHEMA) {
        throw Refusal.invalid("unknown mitigation");
      }
      all = all.with(list.get(i));
    }
    return all;
  }

  /** Every launch asks this, and linking a record's {@code equals} would slow start-up. */
  public boolean isEmpty() {
    return bits == 0;
  }

  public boolean has(Mitigation mitigation) {
    return (bits & (1 << mitigation.ordinal())) != 0;
  }

  public Mitigations with(Mitigation mitigation) {
    return new Mitigations(bits | (1 << mitigation.ordinal()));
  }

  public Mitigations with(Mitigations more) {
    return new Mitigations(bits | more.bits);
  }

  /** Those of this set that {@code present} lacks. */
  public Mitigations beyond(Mitigations present) {
    return new Mitigations(bits & ~present.bits);
  }

  public List<Mitigation> toList() {
    return Arrays.stream(Mitigation.values()).filter(this::has).toList();
  }

  /** The names as a manifest spells them, such as "wxp no_child_process". */
  @Override
  public String toString() {
    return toList().stream()
        .map(mitigation -> mitigation.name().toLowerCase(Locale.ROOT))
        .collect(Collectors.joining(" "));
  }
}
