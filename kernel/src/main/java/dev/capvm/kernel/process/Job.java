package dev.capvm.kernel.process;

import dev.capvm.kernel.cap.CapSet;
import dev.capvm.kernel.quota.Account;
import dev.capvm.kernel.refusal.Refusal;
import dev.capvm.kernel.sched.CpuShare;
import dev.capvm.kernel.state.CompactSet;
import dev.capvm.schema.abi.JobCpuPolicy;
import dev.capvm.schema.abi.JobReservation;
import dev.capvm.schema.abi.Quota;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * A budget, and the processes that draw on it. The budget is an {@link Account} for memory and
 * kernel objects, and a {@link CpuShare} for time.
 *
 * <p>Jobs form a tree whose root is the machine. A process stays in one job for life, and its
 * children start there too unless it holds a capability to another. This tree is separate from that
 * of parents and children, so neither a crash nor an adoption takes a process out of its budget.
 *
 * <p>A job lasts while it has a capability, a living process or a job inside. Then its reservation
 * goes back to its parent.
 */
public final class Job {
  private final @Nullable Job parent;
  private final String name;
  private final long id;
  private final Account account;
  private final CpuShare share;

  /** The job's own threads compete with the jobs inside it as one more group. */
  private final CpuShare threadShare;

  private final CompactSet<Job> children = new CompactSet<>();
  private final CompactSet<GuestProcess> processes = new CompactSet<>();
  private int references;
  private boolean ended;

  /** Only the root counts this. */
  private long lastId;

  private Job(@Nullable Job parent, String name, Account account, CpuShare share) {
    this.parent = parent;
    this.name = name;
    this.id = ++root().lastId;
    this.account = account;
    this.share = share;
    this.threadShare = share.child(0, 0, 0);
  }

  public static Job forMachine(Account account) {
    return new Job(null, "machine", account, new CpuShare());
  }

  private Job root() {
    return parent == null ? this : parent.root();
  }

  /** Makes a job inside this one, or refuses. The caller must {@link #retain} it at once. */
  public Job create(
      String childName,
      Quota.Reader quota,
      JobReservation.Reader reservation,
      JobCpuPolicy.Reader cpu) {
    requireOpen();
    CapSet.requireName(childName);
    CpuShare childShare =
        share.child(cpu.getWeight(), cpu.getBudgetNanoseconds(), cpu.getPeriodNanoseconds());
    Job child = new Job(this, childName, account.openJob(quota, reservation), childShare);
    children.add(child);
    retain();
    return child;
  }

  /** Refuses if nothing more may start in this job. */
  void requireOpen() {
    if (ended) {
      throw Refusal.disconnected("the job has ended");
    }
  }

  public void retain() {
    references++;
  }

  public void release() {
    if (--references == 0 && parent != null) {
      parent.account.closeJob(account);
      parent.children.remove(this);
      parent.release();
    }
  }

  void add(GuestProcess process) {
    processes.add(process);
    retain();
  }

  void remove(GuestProcess process) {
    processes.remove(process);
    release();
  }

  /** Closes this job and those inside it for good, and returns their living processes. */
  public List<GuestProcess> close() {
    List<GuestProcess> inside = new ArrayList<>();
    for (Job job : withDescendants()) {
      job.ended = true;
      job.account.dropReservation();
      inside.addAll(job.processes.toList());
    }
    return inside;
  }

  /** This job and all inside it, each before its children, and those oldest first. */
  public List<Job> withDescendants() {
    List<Job> all = new ArrayList<>();
    collect(all);
    return all;
  }

  private void collect(List<Job> all) {
    all.add(this);
    children.toList().forEach(child -> child.collect(all));
  }

  /** Unique in the run. The machine's job is 1. */
  public long id() {
    return id;
  }

  public String name() {
    return name;
  }

  public @Nullable Job parent() {
    return parent;
  }

  public Account account() {
    return account;
  }

  public CpuShare share() {
    return share;
  }

  CpuShare threadShare() {
    return threadShare;
  }

  /** The living processes directly in this job, oldest first. */
  public List<GuestProcess> processes() {
    return processes.toList();
  }

  public boolean hasEnded() {
    return ended;
  }
}
