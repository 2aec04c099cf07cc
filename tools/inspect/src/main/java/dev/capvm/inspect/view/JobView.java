package dev.capvm.inspect.view;

import dev.capvm.inspect.snapshot.JobEntry;
import java.util.List;
import java.util.stream.Stream;

/** The jobs, with what each uses, has reserved and may have. */
final class JobView {
  private static final int MAX_PIDS_SHOWN = 4;

  private JobView() {}

  static Rows jobs(Query query) {
    return Rows.of(query.snapshot().jobs(), job -> Stream.of(rowOf(job)));
  }

  private static Row rowOf(JobEntry job) {
    JobEntry.Cpu cpu = job.cpu();
    Row row =
        new Row()
            .add("job", job.id())
            .add("parent", job.parent() == 0 ? null : job.parent())
            .data("name", job.name())
            .data("ended", job.ended())
            .cell("name", job.name() + (job.ended() ? " (ended)" : ""))
            .data("cpu_ns", cpu.nanoseconds())
            .cell("cpu", ViewText.time(cpu.nanoseconds()))
            .add("weight", cpu.weight())
            .data("budget_ns", cpu.budgetNanoseconds())
            .data("period_ns", cpu.periodNanoseconds())
            .cell("cap", capOf(cpu));
    for (JobEntry.Use use : job.uses()) {
      Row numbers =
          new Row()
              .data("used", use.used())
              .data("reserved", use.reserved())
              .data("limit", use.limit() == 0 ? null : use.limit());
      row.data(use.resource(), numbers).cell(use.resource(), textOf(use));
    }
    List<Integer> pids = job.pids();
    Object shown = pids.size() > MAX_PIDS_SHOWN ? pids.size() + " processes" : pids;
    return row.add("pids", shown).data("pids", pids);
  }

  private static String capOf(JobEntry.Cpu cpu) {
    return cpu.budgetNanoseconds() == 0
        ? "-"
        : ViewText.time(cpu.budgetNanoseconds()) + " in " + ViewText.time(cpu.periodNanoseconds());
  }

  /** Such as "3/64/4096": used, reserved and the limit. */
  private static String textOf(JobEntry.Use use) {
    boolean isSize = use.resource().endsWith("memory");
    String limit = use.limit() == 0 ? "-" : amount(use.limit(), isSize);
    return amount(use.used(), isSize) + "/" + amount(use.reserved(), isSize) + "/" + limit;
  }

  private static String amount(long value, boolean isSize) {
    return isSize ? ViewText.size(value) : Long.toString(value);
  }
}
