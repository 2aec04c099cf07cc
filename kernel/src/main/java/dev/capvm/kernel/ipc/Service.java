package dev.capvm.kernel.ipc;

import dev.capvm.kernel.cap.KernelObject;
import dev.capvm.schema.abi.Transferability;

/**
 * An object whose methods the kernel itself implements.
 *
 * <p>A guest calls one exactly as it calls a server in another process, with a CALL that carries a
 * Cap'n Proto message. So the kernel needs no syscall for each feature, and the right to use a
 * feature is a capability like any other. The subclasses are in the {@code service} package.
 */
public abstract class Service implements KernelObject {
  private final String name;
  private final long interfaceId;
  private final Transferability transferability;

  protected Service(String name, long interfaceId, Transferability transferability) {
    this.name = name;
    this.interfaceId = interfaceId;
    this.transferability = transferability;
  }

  /** Runs the method. It reads all its parameters, and refuses if it must, before it acts. */
  protected abstract MethodStatus serve(Invocation call);

  /**
   * Returns whether a submitted call may run when its thread is preempted, at an instruction that
   * the thread did not choose. A service that changes the caller's memory or registers, or copies
   * them as fork does, says no; its calls wait for the next {@code cap_enter}.
   */
  protected boolean isSafeOnTick() {
    return true;
  }

  @Override
  public final long interfaceId() {
    return interfaceId;
  }

  @Override
  public final Transferability transferability() {
    return transferability;
  }

  @Override
  public String describe() {
    return name;
  }

  /** How a kernel object's method ended, if it did not refuse. */
  public enum MethodStatus {
    /** The results are filled in. */
    DONE,
    /** The call was deferred, and the object will finish it later. */
    PENDING
  }
}
