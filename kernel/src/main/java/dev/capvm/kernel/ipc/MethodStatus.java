package dev.capvm.kernel.ipc;

/** How a kernel object's method ended, if it did not refuse. */
public enum MethodStatus {
  /** The results are filled in. */
  DONE,
  /** The call was deferred, and the object will finish it later. */
  PENDING
}
