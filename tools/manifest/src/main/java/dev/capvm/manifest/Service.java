package dev.capvm.manifest;

import dev.capvm.schema.abi.FaultType;
import dev.capvm.schema.abi.HandleOperation;
import dev.capvm.schema.abi.Mitigation;
import dev.capvm.schema.abi.ProtectionType;
import dev.capvm.schema.abi.Service.Restart;
import dev.capvm.schema.abi.Service.Start;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;

/** A process that init starts, or init itself. */
public record Service(
    String name,
    Program program,
    List<Cap> caps,
    List<String> exports,
    Quota quota,
    Map<Reservable, Long> reservation,
    Cpu cpu,
    Supervision supervision,
    Hardening hardening) {

  Service withCaps(List<Cap> others) {
    return new Service(
        name, program, others, exports, quota, reservation, cpu, supervision, hardening);
  }

  Service withSupervision(Supervision other) {
    return new Service(name, program, caps, exports, quota, reservation, cpu, other, hardening);
  }

  Service withReservation(Map<Reservable, Long> amounts) {
    return new Service(name, program, caps, exports, quota, amounts, cpu, supervision, hardening);
  }

  /**
   * What to run.
   *
   * @param binary a packaged path
   * @param name argv[0]
   * @param args the rest of argv
   * @param directory the working directory, for a program with libc
   * @param stackBytes zero for the kernel's default
   */
  public record Program(
      String binary,
      String name,
      List<String> args,
      List<String> environment,
      String directory,
      int stackBytes) {
    static final String DIRECTORY = "CAPVM_DIRECTORY=";

    /** One with no environment. */
    static Program plain(String binary, String name, List<String> args) {
      return new Program(binary, name, args, List.of(), "/", 0);
    }

    /** The environment with the last variable by which the libc layer learns the directory. */
    List<String> fullEnvironment() {
      List<String> all = new ArrayList<>(environment);
      if (!directory.equals("/")) {
        all.add(DIRECTORY + directory);
      }
      return all;
    }
  }

  /** Bounds on the service and its descendants together. Zero is no bound of its own. */
  public record Quota(
      int slots,
      long memoryBytes,
      int queuedMessages,
      int outstandingCalls,
      int messageBytes,
      int descendants,
      long kernelBytes) {
    public static final Quota NONE = new Quota(0, 0, 0, 0, 0, 0, 0);

    /** Enough for most services, and low enough to stop a runaway early. */
    public static final Quota DEFAULT = new Quota(4096, 0, 256, 1024, 256 << 10, 64, 0);
  }

  /** The service's claim on the CPU. Zeros stand for the kernel's default weight, and no cap. */
  public record Cpu(int weight, long budgetNanoseconds, long periodNanoseconds) {
    public static final Cpu DEFAULT = new Cpu(0, 0, 0);

    /** Every boot asks, and the first use of any record's {@code equals} costs it 20 ms. */
    boolean isDefault() {
      return weight == 0 && budgetNanoseconds == 0 && periodNanoseconds == 0;
    }
  }

  /** What init does when the service ends. */
  public record Supervision(
      Restart restart,
      int restartBudget,
      long backoffNanoseconds,
      Expectation expect,
      boolean main,
      boolean daemon,
      Start start) {
    public static final Supervision DEFAULT =
        new Supervision(
            Restart.NEVER,
            5,
            10_000_000,
            new Expectation.Exit(0),
            false,
            false,
            Start.BEFORE_CLIENTS);

    Supervision asDaemon(Start when) {
      return new Supervision(restart, restartBudget, backoffNanoseconds, expect, main, true, when);
    }
  }

  /** How the service's last instance should end. */
  public sealed interface Expectation {
    record Exit(int code) implements Expectation {}

    record Fault(FaultType type) implements Expectation {}

    /** The endings that need no detail. */
    enum Plain implements Expectation {
      FAULT,
      KILLED,
      ANY
    }
  }

  /**
   * The start of the service's security block.
   *
   * @param descriptor if absent, a handle on the service allows everything
   */
  public record Hardening(List<Mitigation> mitigations, Optional<List<Rule>> descriptor) {
    public static final Hardening NONE = new Hardening(List.of(), Optional.empty());
  }

  /** Allows operations to holders with at least this type and trust. */
  public record Rule(List<HandleOperation> allow, ProtectionType type, int trust) {}
}
