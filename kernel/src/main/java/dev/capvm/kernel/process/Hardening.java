package dev.capvm.kernel.process;

import dev.capvm.kernel.elf.ControlFlowFeatures;
import dev.capvm.kernel.event.Event;
import dev.capvm.kernel.event.EventStream;
import dev.capvm.kernel.memory.AddressSpace;
import dev.capvm.kernel.memory.Area;
import dev.capvm.kernel.memory.Executable;
import dev.capvm.kernel.memory.StoredFile;
import dev.capvm.kernel.refusal.Refusal;
import dev.capvm.kernel.security.ApprovedPrefixes;
import dev.capvm.kernel.security.Mitigations;
import dev.capvm.kernel.security.Protection;
import dev.capvm.kernel.security.SecurityBlock;
import dev.capvm.machine.CpuContext;
import dev.capvm.machine.Permissions;
import dev.capvm.schema.abi.Mitigation;
import org.jspecify.annotations.Nullable;

/**
 * Enforces the mitigations that govern which code a process may run.
 *
 * <p>They are {@code wxp} (write-xor-execute protection), {@code lsv} (library signature
 * verification), {@code tlp} (trusted library paths), {@code pie} (position-independent executables
 * only), and {@code cfib} and {@code cfif} (control-flow integrity on backward edges, which are
 * returns, and on forward edges, which are indirect calls and jumps).
 *
 * <p>Existing memory is checked when a mitigation is turned on, and each later mapping when it is
 * made, so a mitigation that is on holds for the whole address space. The CPU enforces the last
 * two.
 */
public final class Hardening {
  private static final int WRITE_AND_EXECUTE = Permissions.WRITE | Permissions.EXECUTE;

  private final ApprovedPrefixes prefixes;

  public Hardening(ApprovedPrefixes prefixes) {
    this.prefixes = prefixes;
  }

  /** Turns mitigations on for a living process: all of them, or none. */
  public void restrict(GuestProcess process, Mitigations wanted) {
    Mitigations added = wanted.beyond(process.security.mitigations());
    if (added.isEmpty()) {
      return;
    }
    requireHolds(added, process.security.protection(), process.space());
    process.security = process.security.restricted(added);
    process.threads.values().forEach(thread -> configure(thread.context(), process.security));
    EventStream events = process.events();
    events.emit(new Event.Restricted(events.now(), process.info, process.security.mitigations()));
  }

  static void configure(CpuContext context, SecurityBlock security) {
    context.setShadowStack(security.has(Mitigation.CFIB));
    context.setBranchTracking(security.has(Mitigation.CFIF));
  }

  /** Refuses a freshly loaded image that a process with this block may not run. */
  void requireLaunchable(SecurityBlock security, AddressSpace space) {
    if (security.has(Mitigation.PIE) && !space.executable().isPie()) {
      throw Refusal.failed("pie: " + space.executable().file().name() + " is not a PIE");
    }
    requireHolds(security.mitigations(), security.protection(), space);
  }

  /** Refuses unless the process may give {@code area}, new or existing, these permissions. */
  public void requireMappable(SecurityBlock security, Area area, int permissions) {
    int wanted = permissions & WRITE_AND_EXECUTE;
    boolean usesBoth = wanted != 0 && (area.lastUse() | wanted) == WRITE_AND_EXECUTE;
    if (security.has(Mitigation.WXP) && usesBoth) {
      throw Refusal.failed("wxp: a page cannot be both writable and executable, even in turn");
    }
    if ((permissions & Permissions.EXECUTE) != 0) {
      requireTrustedCode(security.mitigations(), security.protection(), area.backing().file());
    }
  }

  private void requireHolds(Mitigations mitigations, Protection protection, AddressSpace space) {
    if (mitigations.isEmpty()) {
      return;
    }
    if (mitigations.has(Mitigation.SML)) {
      throw Refusal.failed(
          "sml: translated code runs on a host CPU whose speculation capvm does not control");
    }
    Executable executable = space.executable();
    requireBuiltFor(mitigations, executable);
    if (executable.hasLoader()) {
      requireTrustedCode(mitigations, protection, executable.file());
    }
    for (Area area = space.executableFrom(0);
        area != null;
        area = space.executableFrom(area.end())) {
      if (mitigations.has(Mitigation.WXP) && area.allows(WRITE_AND_EXECUTE)) {
        throw Refusal.failed(
            "wxp: the page at 0x%x is writable and executable".formatted(area.start()));
      }
      if (!executable.hasLoader() || !area.backing().equals(executable.program())) {
        requireTrustedCode(mitigations, protection, area.backing().file());
      }
    }
  }

  private static void requireBuiltFor(Mitigations mitigations, Executable executable) {
    ControlFlowFeatures features = executable.program().elf().features();
    String cause =
        executable.file().name() + " is not built for it; use -fcf-protection=full, and no libc";
    if (mitigations.has(Mitigation.CFIB) && !features.shadowStack()) {
      throw Refusal.failed("cfib: " + cause);
    }
    if (mitigations.has(Mitigation.CFIF) && !features.branchTracking()) {
      throw Refusal.failed("cfif: " + cause);
    }
  }

  /** Anonymous code has no file, and is governed by {@code wxp} alone. */
  private void requireTrustedCode(
      Mitigations mitigations, Protection protection, @Nullable StoredFile file) {
    if (file == null) {
      return;
    }
    if (mitigations.has(Mitigation.LSV) && file.signer().isNone()) {
      throw Refusal.failed("lsv: " + file.name() + " has no valid signature");
    }
    if (mitigations.has(Mitigation.LSV) && file.signer().trust() < protection.trust()) {
      throw Refusal.failed("lsv: " + file.name() + " is signed below the process's trust");
    }
    String path = file.path();
    if (mitigations.has(Mitigation.TLP) && (path == null || !prefixes.approves(path))) {
      throw Refusal.failed("tlp: " + file.name() + " is not under an approved prefix");
    }
  }
}
