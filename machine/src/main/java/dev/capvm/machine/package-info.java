/**
 * The virtual x86-64 machine: RAM, page tables, and one CPU that runs in ring 3.
 *
 * <p>It knows nothing of processes. {@link dev.capvm.machine.Cpu#run} runs a context and returns
 * why it stopped; no Java code runs meanwhile. The same memory, registers and budget always give
 * the same result. Callers never flush anything: each run sees RAM and the tables as they are.
 */
@NullMarked
package dev.capvm.machine;

import org.jspecify.annotations.NullMarked;
