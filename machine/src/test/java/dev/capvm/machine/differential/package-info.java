/**
 * Compares the virtual CPU with the host's, one instruction at a time.
 *
 * <p>{@code Form} lists the whole opcode map. {@code Trial} gives a form operands and a state to
 * start from, {@code HostCpu} and {@code VirtualCpu} each run it, and {@code Leeway} excuses what
 * the architecture leaves open. {@code DifferentialTest} requires all the rest to be equal.
 */
package dev.capvm.machine.differential;
