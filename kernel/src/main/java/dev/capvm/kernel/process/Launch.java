package dev.capvm.kernel.process;

import dev.capvm.kernel.memory.Program;
import dev.capvm.kernel.security.Descriptor;
import dev.capvm.kernel.security.Mitigations;
import dev.capvm.schema.abi.Quota;
import java.util.List;

/** Everything that a spawn asks for. */
public record Launch(
    String name,
    Program program,
    ProgramArguments arguments,
    List<Grant> grants,
    Quota.Reader quota,
    int stackBytes,
    Mitigations mitigations,
    Descriptor descriptor) {}
