package dev.capvm.kernel.process;

import dev.capvm.schema.abi.ProcessState;

/** The state machine of a process. */
final class Transitions {
  private Transitions() {}

  static boolean allows(ProcessState from, ProcessState to) {
    return switch (from) {
      case NEW -> to == ProcessState.RUNNABLE;
      case RUNNABLE, BLOCKED, STOPPED, TRACED -> to != ProcessState.NEW && to != ProcessState.DEAD;
      case ZOMBIE -> to == ProcessState.DEAD;
      case DEAD, _NOT_IN_SCHEMA -> false;
    };
  }
}
