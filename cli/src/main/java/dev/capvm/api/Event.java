package dev.capvm.api;

/** Something that a process did. Later versions may add kinds. */
public interface Event {
  /** Virtual nanoseconds since boot. */
  long time();

  int pid();

  /** The process's name: a service's name in the manifest, or {@code init}. */
  String process();

  /**
   * The process began, by spawn or fork.
   *
   * @param parentPid zero for init
   * @param binary its packaged path
   */
  record Spawn(long time, int pid, String process, int parentPid, String binary) implements Event {}

  /**
   * The process ended, in any way.
   *
   * @param status as a shell numbers it: the exit code's low 8 bits, or 128 plus a signal
   */
  record Exit(long time, int pid, String process, int status) implements Event {}

  /**
   * The process faulted. Its {@link Exit} follows.
   *
   * @param type as a manifest's {@code expect} spells it, such as {@code invalid-opcode}
   * @param rip the address of the instruction
   */
  record Fault(long time, int pid, String process, String type, long rip) implements Event {}

  /**
   * The process called a capability.
   *
   * @param method such as {@code Console.writeLine}, with numbers for what no schema names: method
   *     7 is {@code Store.7} here, though a trace shows it as {@code Store.@7}
   * @param badge what the server sees; zero for a kernel object
   */
  record Call(long time, int pid, String process, String method, long badge) implements Event {}
}
