package dev.capvm.debugger.engine;

/**
 * One execution of an instruction, known by its end, as a free run never sees where it began.
 *
 * @param traps that of its {@link Position}
 * @param end the virtual time when it was complete
 */
record ExecutedInstruction(ThreadId thread, long traps, long end) {}
