package dev.capvm.inspect.dump;

import dev.capvm.inspect.snapshot.JobEntry;
import dev.capvm.schema.abi.DumpRecord;
import java.util.List;
import java.util.stream.IntStream;
import org.capnproto.PrimitiveList;

/** The machine's list of jobs, both ways. */
final class JobCodec {
  /** More than a manifest has services. A dump leaves out any that follow. */
  private static final int MAX_JOBS = 1 << 16;

  private static final int MAX_PIDS = 1 << 17;
  private static final int MAX_USES = 32;

  private JobCodec() {}

  static void write(List<JobEntry> jobs, DumpRecord.Machine.Builder out) {
    List<JobEntry> kept = jobs.subList(0, Math.min(jobs.size(), MAX_JOBS));
    Codecs.fill(out.initJobs(kept.size()), kept, JobCodec::write);
  }

  private static void write(JobEntry job, DumpRecord.Job.Builder out) {
    out.setId(job.id());
    out.setParent(job.parent());
    out.setName(job.name());
    out.setEnded(job.ended());
    out.setWeight(job.cpu().weight());
    out.setBudgetNanoseconds(job.cpu().budgetNanoseconds());
    out.setPeriodNanoseconds(job.cpu().periodNanoseconds());
    out.setCpuNanoseconds(job.cpu().nanoseconds());
    PrimitiveList.Int.Builder pids = out.initPids(job.pids().size());
    for (int i = 0; i < pids.size(); i++) {
      pids.set(i, job.pids().get(i));
    }
    Codecs.fill(out.initUses(job.uses().size()), job.uses(), JobCodec::write);
  }

  private static void write(JobEntry.Use use, DumpRecord.Use.Builder out) {
    out.setResource(use.resource());
    out.setUsed(use.used());
    out.setReserved(use.reserved());
    out.setLimit(use.limit());
  }

  static List<JobEntry> read(DumpRecord.Machine.Reader in) {
    return Codecs.list(in.getJobs(), MAX_JOBS, JobCodec::read);
  }

  private static JobEntry read(DumpRecord.Job.Reader in) {
    PrimitiveList.Int.Reader pids = in.getPids();
    Codecs.require(pids.size() <= MAX_PIDS, "a list is too long");
    return new JobEntry(
        in.getId(),
        in.getParent(),
        Codecs.text(in.getName()),
        in.getEnded(),
        new JobEntry.Cpu(
            in.getWeight(),
            in.getBudgetNanoseconds(),
            in.getPeriodNanoseconds(),
            in.getCpuNanoseconds()),
        IntStream.range(0, pids.size()).mapToObj(pids::get).toList(),
        Codecs.list(in.getUses(), MAX_USES, JobCodec::read));
  }

  private static JobEntry.Use read(DumpRecord.Use.Reader in) {
    return new JobEntry.Use(
        Codecs.text(in.getResource()), in.getUsed(), in.getReserved(), in.getLimit());
  }
}
