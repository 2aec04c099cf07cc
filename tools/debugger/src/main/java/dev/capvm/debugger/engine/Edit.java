package dev.capvm.debugger.engine;

import dev.capvm.machine.Register;

/** A change that a person makes to a run. It is made again whenever the run passes that point. */
@SuppressWarnings("ArrayRecordComponent") // Nobody changes the bytes, or compares two edits.
public sealed interface Edit {
  /** Writes whatever the permissions. A page that is shared copy-on-write is copied first. */
  record Memory(int pid, long address, byte[] bytes) implements Edit {}

  /** Ends a process, as a kill through its handle does. */
  record Kill(int pid) implements Edit {}

  /** Sets an integer register. */
  record Word(ThreadId thread, Register register, long value) implements Edit {}

  /** Replaces the x87 and SSE state with an FXSAVE image. */
  record Fpu(ThreadId thread, byte[] image) implements Edit {}
}
