package dev.capvm.inspect.dump;

import dev.capvm.inspect.snapshot.Overview;
import dev.capvm.inspect.snapshot.ProcessEntry;
import dev.capvm.kernel.event.Event;
import dev.capvm.kernel.event.ExitStatus;
import dev.capvm.kernel.event.Fault;
import dev.capvm.kernel.event.ProcessInfo;
import dev.capvm.kernel.security.Descriptor;
import dev.capvm.kernel.security.Guids;
import dev.capvm.kernel.security.Mitigations;
import dev.capvm.kernel.security.Protection;
import dev.capvm.kernel.security.SecurityBlock;
import dev.capvm.machine.Access;
import dev.capvm.machine.Trap;
import dev.capvm.schema.abi.AccessRule;
import dev.capvm.schema.abi.DumpRecord;
import dev.capvm.schema.abi.Mitigation;
import dev.capvm.schema.abi.ProcessState;
import java.util.List;
import java.util.UUID;
import org.capnproto.DecodeException;
import org.capnproto.EnumList;
import org.capnproto.TextList;

/** The machine's and the processes' records, both ways. */
final class ProcessCodec {
  private static final int MAX_PREFIXES = 1024;

  private ProcessCodec() {}

  static void write(Overview machine, DumpRecord.Machine.Builder out) {
    out.setOccasion(machine.occasion());
    out.setTime(machine.time());
    out.setRamBytes(machine.ramBytes());
    out.setFramesInUse(machine.framesInUse());
    out.setFrameLimit(machine.frameLimit());
    out.setPidMax(machine.pidMax());
    out.setCurrentPid(machine.currentPid());
    out.setCurrentThread(machine.currentThread());
    TextList.Builder prefixes = out.initApprovedPrefixes(machine.approvedPrefixes().size());
    for (int i = 0; i < prefixes.size(); i++) {
      prefixes.set(i, new org.capnproto.Text.Reader(machine.approvedPrefixes().get(i)));
    }
    Event.Faulted fault = machine.fault();
    if (fault != null) {
      DumpRecord.Faulted.Builder faulted = out.initFaulted();
      faulted.setTime(fault.time());
      write(fault.process(), faulted.initProcess());
      faulted.setThread(fault.thread());
      faulted.setRip(fault.rip());
      write(fault.fault(), faulted.initCause());
    }
  }

  static Overview read(DumpRecord.Machine.Reader in) {
    DumpRecord.Faulted.Reader fault = in.getFaulted();
    return new Overview(
        Codecs.text(in.getOccasion()),
        in.getTime(),
        in.getRamBytes(),
        in.getFramesInUse(),
        in.getFrameLimit(),
        in.getPidMax(),
        in.getCurrentPid(),
        in.getCurrentThread(),
        Codecs.list(in.getApprovedPrefixes(), MAX_PREFIXES, Codecs::text),
        in.hasFaulted()
            ? new Event.Faulted(
                fault.getTime(),
                read(fault.getProcess()),
                fault.getThread(),
                fault.getRip(),
                read(fault.getCause()))
            : null);
  }

  static void write(ProcessInfo process, DumpRecord.Identity.Builder out) {
    out.setPid(process.pid());
    out.setGuid(Guids.toBytes(process.guid()));
    out.setName(process.name());
    out.setParentPid(process.parentPid());
    if (process.parentGuid() != null) {
      out.setParentGuid(Guids.toBytes(process.parentGuid()));
    }
    if (process.starterGuid() != null && !process.starterGuid().equals(process.parentGuid())) {
      out.setStarterGuid(Guids.toBytes(process.starterGuid()));
    }
    out.setBinary(process.binary());
    process.protection().writeTo(out.initProtection());
    out.setStartTime(process.startTime());
    if (process.status() instanceof ExitStatus.Exited exited) {
      out.setExited(exited.code());
    } else if (process.status() instanceof ExitStatus.Faulted faulted) {
      write(faulted.fault(), out.initFaulted());
    } else if (process.status() instanceof ExitStatus.Killed killed) {
      out.setKilled(killed.reason());
    }
  }

  static ProcessInfo read(DumpRecord.Identity.Reader in) {
    ExitStatus status =
        switch (in.which()) {
          case ALIVE -> null;
          case EXITED -> new ExitStatus.Exited(in.getExited());
          case FAULTED -> new ExitStatus.Faulted(read(in.getFaulted()));
          case KILLED -> new ExitStatus.Killed(in.getKilled());
          case _NOT_IN_SCHEMA -> throw new DecodeException("a process ended in an unknown way");
        };
    UUID parent = in.hasParentGuid() ? Guids.fromBytes(in.getParentGuid().toArray()) : null;
    return new ProcessInfo(
        in.getPid(),
        Guids.fromBytes(in.getGuid().toArray()),
        Codecs.text(in.getName()),
        in.getParentPid(),
        parent,
        Codecs.text(in.getBinary()),
        Protection.of(in.getProtection()),
        in.getStartTime(),
        status,
        in.hasStarterGuid() ? Guids.fromBytes(in.getStarterGuid().toArray()) : parent);
  }

  static void write(ProcessEntry process, DumpRecord.Member.Builder out) {
    write(process.info(), out.initIdentity());
    out.setState(process.state());
    SecurityBlock security = process.security();
    security.protection().writeTo(out.initProtection());
    List<Mitigation> mitigations = security.mitigations().toList();
    fill(out.initMitigations(mitigations.size()), mitigations);
    List<Descriptor.Rule> rules = security.descriptor().rules();
    Codecs.fill(out.initDescriptor().initRules(rules.size()), rules, ProcessCodec::write);
    out.setCpuNanoseconds(process.counters().cpuNanoseconds());
    out.setResidentPages(process.counters().residentPages());
    out.setPageFaults(process.counters().pageFaults());
    out.setVoluntarySwitches(process.counters().voluntarySwitches());
    out.setForcedSwitches(process.counters().forcedSwitches());
    out.setSubreaper(process.isSubreaper());
    out.setDiesWithParent(process.diesWithParent());
    out.setThreads(process.threads());
    ProcessEntry.Space space = process.space();
    if (space != null) {
      out.setRootFrame(space.rootFrame());
      out.setProgram(space.program());
      out.setBase(space.base());
    }
  }

  static ProcessEntry read(DumpRecord.Member.Reader in) {
    ProcessInfo info = read(in.getIdentity());
    return new ProcessEntry(
        info,
        Codecs.same(ProcessState.class, in.getState()),
        new SecurityBlock(
            info.guid(),
            Protection.of(in.getProtection()),
            Mitigations.of(in.getMitigations()),
            Descriptor.of(in.getDescriptor())),
        new ProcessEntry.Counters(
            in.getCpuNanoseconds(),
            in.getResidentPages(),
            in.getPageFaults(),
            in.getVoluntarySwitches(),
            in.getForcedSwitches()),
        in.getSubreaper(),
        in.getDiesWithParent(),
        in.getThreads(),
        in.getRootFrame() == 0
            ? null
            : new ProcessEntry.Space(in.getRootFrame(), in.getProgram(), in.getBase()));
  }

  private static void write(Descriptor.Rule rule, AccessRule.Builder out) {
    fill(out.initOperations(rule.operations().size()), List.copyOf(rule.operations()));
    rule.minimum().writeTo(out.initMinimum());
    if (rule.guid() != null) {
      out.setGuid(Guids.toBytes(rule.guid()));
    }
  }

  private static void write(Fault fault, DumpRecord.Cause.Builder out) {
    if (fault instanceof Fault.Memory memory) {
      DumpRecord.Cause.Memory.Builder group = out.initMemory();
      group.setAddress(memory.address());
      group.setAccess(Codecs.same(DumpRecord.Access.class, memory.access()));
      group.setObstacle(Codecs.same(DumpRecord.Obstacle.class, memory.cause()));
    } else if (fault instanceof Fault.Instruction instruction) {
      out.setInstruction(Codecs.same(DumpRecord.CpuException.class, instruction.kind()));
    } else {
      out.setUnknownSyscall(((Fault.UnknownSyscall) fault).number());
    }
  }

  private static Fault read(DumpRecord.Cause.Reader in) {
    return switch (in.which()) {
      case MEMORY ->
          new Fault.Memory(
              in.getMemory().getAddress(),
              Codecs.same(Access.class, in.getMemory().getAccess()),
              Codecs.same(Fault.Memory.Cause.class, in.getMemory().getObstacle()));
      case INSTRUCTION ->
          new Fault.Instruction(Codecs.same(Trap.CpuException.Kind.class, in.getInstruction()));
      case UNKNOWN_SYSCALL -> new Fault.UnknownSyscall(in.getUnknownSyscall());
      case _NOT_IN_SCHEMA -> throw new DecodeException("a fault has an unknown cause");
    };
  }

  private static <E extends Enum<E>> void fill(EnumList.Builder<E> list, List<E> values) {
    for (int i = 0; i < values.size(); i++) {
      list.set(i, values.get(i));
    }
  }
}
