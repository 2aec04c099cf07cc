package dev.capvm.manifest;

import dev.capvm.kernel.quota.Resource;
import java.util.Locale;

/** What can be set aside for a service, with the most that it gets of each by default. */
public enum Reservable {
  MEMORY(16 << 20),
  SLOTS(256),
  QUEUED_MESSAGES(64),
  QUEUED_BYTES(1 << 20),
  OUTSTANDING_CALLS(64),
  /** The service's own process counts here, though not in the manifest's numbers. */
  DESCENDANTS(4);

  final long largestShare;

  Reservable(long largestShare) {
    this.largestShare = largestShare;
  }

  /** Its key under {@code reserve}. */
  String key() {
    return name().toLowerCase(Locale.ROOT);
  }

  boolean isSize() {
    return this == MEMORY || this == QUEUED_BYTES;
  }

  /** How much the whole machine has. */
  long total(Manifest.Settings settings) {
    return switch (this) {
      case MEMORY -> settings.memoryBytes();
      case SLOTS -> Resource.SLOTS.machineLimit();
      case QUEUED_MESSAGES -> Resource.QUEUED.machineLimit();
      case QUEUED_BYTES -> Resource.BUFFER_BYTES.machineLimit();
      case OUTSTANDING_CALLS -> Resource.CALLS.machineLimit();
      case DESCENDANTS -> Math.min(Resource.DESCENDANTS.machineLimit(), settings.pidMax() - 1);
    };
  }

  /** The most that a quota lets a service use. */
  long ceiling(Service.Quota quota) {
    long bound =
        switch (this) {
          case MEMORY -> quota.memoryBytes();
          case SLOTS -> quota.slots();
          case QUEUED_MESSAGES -> quota.queuedMessages();
          case QUEUED_BYTES -> quota.kernelBytes();
          case OUTSTANDING_CALLS -> quota.outstandingCalls();
          case DESCENDANTS -> quota.descendants() == 0 ? 0 : quota.descendants() + 1L;
        };
    return bound == 0 ? Long.MAX_VALUE : bound;
  }
}
