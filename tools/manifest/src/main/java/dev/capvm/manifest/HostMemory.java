package dev.capvm.manifest;

import static dev.capvm.machine.Ram.PAGE_SHIFT;

import dev.capvm.kernel.quota.Amounts;
import dev.capvm.kernel.quota.Resource;

/** Bounds the Java heap that a system can make capvm use, whatever its guests do. */
public final class HostMemory {
  /** For capvm itself: the young generation, its classes' data, and caches of a fixed size. */
  private static final long BASE_BYTES = 48 << 20;

  /** The image is held as it was read and as files, and a program's relocations are parsed. */
  private static final int IMAGE_COPIES = 8;

  /** The manifest's own data for a service, and what the built-in init holds for it. */
  private static final int SERVICE_BYTES = 64 << 10;

  private HostMemory() {}

  /** The heap with which a plain run cannot run out. */
  public static long heapBytes(Manifest manifest) {
    long machine = Resource.KERNEL_BYTES.machineLimit();
    long kernel = 0;
    for (Service service : manifest.services()) {
      kernel += kernelBytes(service.quota(), manifest.settings());
    }
    return BASE_BYTES
        + IMAGE_COPIES * manifest.files().totalBytes()
        + (long) SERVICE_BYTES * manifest.services().size()
        + (manifest.initMakesJobs() ? Math.min(kernel, machine) : machine);
  }

  /**
   * A service's quota on kernel memory. By default that is what its other quotas can cost, and all
   * the machine's buffers besides, so that a service reaches one of those limits first.
   */
  static long kernelBytes(Service.Quota quota, Manifest.Settings settings) {
    if (quota.kernelBytes() != 0) {
      return quota.kernelBytes();
    }
    long memory = Math.min(Reservable.MEMORY.ceiling(quota), settings.memoryBytes());
    return Resource.BUFFER_BYTES.machineLimit()
        + (memory >> PAGE_SHIFT) * Resource.PAGES.price()
        + quota.slots() * (Resource.SLOTS.price() + Amounts.HISTORY_BYTES)
        + quota.outstandingCalls() * Resource.CALLS.price()
        + quota.descendants() * (Resource.DESCENDANTS.price() + Resource.PIDS.price());
  }
}
