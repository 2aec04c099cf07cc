package dev.capvm.manifest;

import dev.capvm.schema.abi.BootPackage;
import dev.capvm.schema.abi.CapabilityManager;
import dev.capvm.schema.abi.Console;
import dev.capvm.schema.abi.Entropy;
import dev.capvm.schema.abi.FrameAllocator;
import dev.capvm.schema.abi.JobControl;
import dev.capvm.schema.abi.KernelSource;
import dev.capvm.schema.abi.ProcessControl;
import dev.capvm.schema.abi.ProcessSpawner;
import dev.capvm.schema.abi.SecurityPolicy;
import dev.capvm.schema.abi.Timer;
import dev.capvm.schema.abi.VirtualMemory;
import java.util.ArrayList;
import java.util.List;

/** The objects that a manifest calls {@code kernel:NAME}. */
public final class KernelObjects {
  static final String PREFIX = "kernel:";

  /** The objects of which there is one, which init delegates. */
  public static final List<KernelSource> SHARED =
      List.of(
          KernelSource.CONSOLE,
          KernelSource.TIMER,
          KernelSource.ENTROPY,
          KernelSource.SPAWNER,
          KernelSource.BOOT_PACKAGE,
          KernelSource.SECURITY_POLICY);

  private static final List<KernelSource> BOUND =
      List.of(KernelSource.MEMORY, KernelSource.FRAMES, KernelSource.MANAGER, KernelSource.CONTROL);

  private KernelObjects() {}

  /** Whether each holder gets an object of its own, which makes no sense in another process. */
  public static boolean isBound(KernelSource source) {
    return BOUND.contains(source);
  }

  /** Such as {@code boot-package}. */
  public static String word(KernelSource source) {
    return Keywords.dashed(source);
  }

  /** Such as {@code kernel:boot-package}. */
  public static String spelling(KernelSource source) {
    return PREFIX + word(source);
  }

  /** The object, held under its usual name. */
  static Cap cap(KernelSource source) {
    return new Cap.Kernel(word(source), source);
  }

  /** Every object, under its usual name: what init holds. */
  static List<Cap> all() {
    List<Cap> caps = new ArrayList<>();
    for (List<KernelSource> sources : List.of(SHARED, BOUND)) {
      for (KernelSource source : sources) {
        caps.add(cap(source));
      }
    }
    caps.add(cap(KernelSource.JOB));
    return caps;
  }

  static long interfaceId(KernelSource source) {
    return switch (source) {
      case MEMORY -> VirtualMemory.ID;
      case FRAMES -> FrameAllocator.ID;
      case MANAGER -> CapabilityManager.ID;
      case CONTROL -> ProcessControl.ID;
      case CONSOLE -> Console.ID;
      case TIMER -> Timer.ID;
      case ENTROPY -> Entropy.ID;
      case SPAWNER -> ProcessSpawner.ID;
      case BOOT_PACKAGE -> BootPackage.ID;
      case SECURITY_POLICY -> SecurityPolicy.ID;
      case JOB -> JobControl.ID;
      default -> throw new IllegalArgumentException(source.name());
    };
  }
}
