package dev.capvm.kernel.process;

import dev.capvm.kernel.cap.Capability;
import java.util.function.Supplier;

/**
 * A grant that has passed every check.
 *
 * @param make makes the capability, and takes it from the granter if it is moved
 */
public record Grant(String name, Supplier<Capability> make) {}
