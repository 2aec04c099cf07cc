package dev.capvm.inspect.snapshot;

import dev.capvm.kernel.process.GuestProcess;
import dev.capvm.kernel.process.Job;
import dev.capvm.kernel.quota.Account;
import dev.capvm.kernel.quota.Resource;
import dev.capvm.kernel.sched.CpuShare;
import dev.capvm.machine.Ram;
import java.util.List;

/**
 * A job, and what it and the jobs inside it have taken.
 *
 * @param parent zero for the machine's own job
 * @param pids the living processes directly in it
 */
public record JobEntry(
    long id, long parent, String name, boolean ended, Cpu cpu, List<Integer> pids, List<Use> uses) {

  /** The budget is zero if the job has no cap. */
  public record Cpu(int weight, long budgetNanoseconds, long periodNanoseconds, long nanoseconds) {}

  /**
   * The use of one resource.
   *
   * @param resource its key in a manifest's {@code quota}
   * @param limit zero if the job has none of its own
   */
  public record Use(String resource, long used, long reserved, long limit) {}

  static JobEntry of(Job job) {
    Job parent = job.parent();
    CpuShare share = job.share();
    Account account = job.account();
    return new JobEntry(
        job.id(),
        parent == null ? 0 : parent.id(),
        job.name(),
        job.hasEnded(),
        new Cpu(share.weight(), share.budget(), share.period(), share.cpuNanoseconds()),
        job.processes().stream().map(GuestProcess::pid).toList(),
        List.of(
            useOf("memory", account, Resource.PAGES),
            useOf("slots", account, Resource.SLOTS),
            useOf("queued_messages", account, Resource.QUEUED),
            useOf("outstanding_calls", account, Resource.CALLS),
            useOf("descendants", account, Resource.DESCENDANTS),
            useOf("kernel_memory", account, Resource.KERNEL_BYTES)));
  }

  private static Use useOf(String key, Account account, Resource resource) {
    long unit = resource == Resource.PAGES ? Ram.PAGE_SIZE : 1;
    long limit = account.limit(resource);
    return new Use(
        key,
        account.used(resource) * unit,
        account.reserved(resource) * unit,
        limit >= Long.MAX_VALUE / unit ? 0 : limit * unit);
  }
}
