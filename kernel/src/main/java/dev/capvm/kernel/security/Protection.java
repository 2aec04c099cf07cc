package dev.capvm.kernel.security;

import dev.capvm.kernel.refusal.Refusal;
import dev.capvm.schema.abi.ProtectionLevel;
import dev.capvm.schema.abi.ProtectionType;
import java.util.Locale;

/** How far a process or a signing key is trusted. */
public record Protection(ProtectionType type, int trust) {
  public static final Protection NONE = new Protection(ProtectionType.NONE, 0);

  public static Protection of(ProtectionLevel.Reader level) {
    if (level.getType() == ProtectionType._NOT_IN_SCHEMA) {
      throw Refusal.invalid("unknown protection type");
    }
    return new Protection(level.getType(), Short.toUnsignedInt(level.getTrust()));
  }

  public void writeTo(ProtectionLevel.Builder level) {
    level.setType(type);
    level.setTrust((short) trust);
  }

  public boolean isNone() {
    return type == ProtectionType.NONE;
  }

  /** Whether both the type and the trust are at least those of {@code other}. */
  public boolean dominates(Protection other) {
    return type.compareTo(other.type) >= 0 && trust >= other.trust;
  }

  @Override
  public String toString() {
    return isNone() ? "none" : type.name().toLowerCase(Locale.ROOT) + "/" + trust;
  }
}
