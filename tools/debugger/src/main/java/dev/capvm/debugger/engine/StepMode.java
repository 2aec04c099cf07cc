package dev.capvm.debugger.engine;

/** What a step does when its instruction takes the thread off the CPU. */
public enum StepMode {
  /** It ends at once. No other thread has run, and a {@code cap_enter} has no result yet. */
  INSTRUCTION,

  /** It ends when the thread is about to run again. */
  THREAD,

  /** As {@link #THREAD}, unless the thread's message wakes another: then it follows the message. */
  MESSAGE
}
