package dev.capvm.kernel.event;

import dev.capvm.schema.abi.ExitRecord;

/** How a process ended. */
public sealed interface ExitStatus {
  /** The status as a shell numbers it. */
  int shellStatus();

  /** It called {@code exit}. */
  record Exited(int code) implements ExitStatus {
    @Override
    public int shellStatus() {
      return code & 0xff;
    }
  }

  /** One of its threads faulted. */
  record Faulted(Fault fault) implements ExitStatus {
    @Override
    public int shellStatus() {
      return 128 + fault.signal();
    }
  }

  /** It was killed. The reason is the killer's, and zero if that was the kernel. */
  record Killed(int reason) implements ExitStatus {
    @Override
    public int shellStatus() {
      return 128 + 9;
    }
  }

  default void writeTo(ExitRecord.Builder record) {
    if (this instanceof Exited exited) {
      record.setExited(exited.code);
    } else if (this instanceof Faulted faulted) {
      record.setFaulted(faulted.fault.type());
    } else if (this instanceof Killed killed) {
      record.setKilled((byte) killed.reason);
    }
    record.setShellStatus((byte) shellStatus());
  }
}
