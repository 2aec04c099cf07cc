package dev.capvm.kernel.ipc;

import dev.capvm.kernel.cap.KernelObject;
import dev.capvm.schema.abi.Transferability;

/** An object whose methods the kernel itself implements. */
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

  /** Whether it may be called behind a thread's back, wherever preemption happened to stop it. */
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
