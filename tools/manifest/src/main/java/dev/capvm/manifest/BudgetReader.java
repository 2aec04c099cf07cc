package dev.capvm.manifest;

import static dev.capvm.common.text.Text.quote;

import dev.capvm.common.text.Text;
import dev.capvm.kernel.boot.BootImage;
import dev.capvm.kernel.memory.Layout;
import dev.capvm.kernel.sched.CpuShare;
import dev.capvm.manifest.Wiring.Declared;
import dev.capvm.manifest.toml.TomlValue;
import dev.capvm.manifest.toml.Units;
import dev.capvm.schema.abi.JobControl;
import java.util.Arrays;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;

/** Reads a service's {@code reserve} and {@code cpu}, and checks that the machine can keep them. */
final class BudgetReader {
  private static final long DEFAULT_PERIOD = 10_000_000;
  private static final long MAX_PERIOD_SECONDS = CpuShare.MAX_PERIOD / 1_000_000_000;

  /** What the built-in init needs to start and to read a manifest of ordinary size. */
  private static final long INIT_BYTES = 2 << 20;

  private BudgetReader() {}

  /** Only the amounts that are written down. {@link Reservations} supplies the others. */
  static Map<Reservable, Long> reservation(TomlValue table, Service.Quota quota) {
    table.table(Arrays.stream(Reservable.values()).map(Reservable::key).toArray(String[]::new));
    Map<Reservable, Long> amounts = new EnumMap<>(Reservable.class);
    for (Reservable what : Reservable.values()) {
      TomlValue value = table.get(what.key());
      if (value.isPresent()) {
        long amount = amount(what, value);
        if (amount > what.ceiling(quota)) {
          value.error(
              "more " + value.label() + " is reserved than the service's quota allows",
              "reserve less, or raise it under \"quota\"");
        }
        amounts.put(what, amount);
      }
    }
    return amounts;
  }

  private static long amount(Reservable what, TomlValue value) {
    return switch (what) {
      case MEMORY -> Layout.pageOf(Units.size(value, 0, BootImage.MAX_MEMORY, 0));
      case QUEUED_BYTES -> Units.size(value, 0, BootImage.MAX_MEMORY, 0);
      case DESCENDANTS -> value.integer(0, Integer.MAX_VALUE, 0) + 1;
      case SLOTS, QUEUED_MESSAGES, OUTSTANDING_CALLS -> value.integer(0, Integer.MAX_VALUE, 0);
    };
  }

  static Service.Cpu cpu(TomlValue table) {
    table.table("weight", "budget", "period");
    int weight = (int) table.get("weight").integer(1, CpuShare.MAX_WEIGHT, 0);
    TomlValue budgetValue = table.get("budget");
    TomlValue periodValue = table.get("period");
    if (!budgetValue.isPresent()) {
      if (periodValue.isPresent()) {
        periodValue.error("a \"period\" needs a \"budget\"", "add one, like budget = \"2ms\"");
      }
      return new Service.Cpu(weight, 0, 0);
    }
    long period = Units.duration(periodValue, MAX_PERIOD_SECONDS, DEFAULT_PERIOD);
    long budget = Units.duration(budgetValue, MAX_PERIOD_SECONDS, CpuShare.MIN_BUDGET);
    if (period < CpuShare.MIN_PERIOD) {
      periodValue.error("\"period\" is too short", "choose at least 100us");
    } else if (budget < CpuShare.MIN_BUDGET) {
      budgetValue.error("\"budget\" is too short", "choose at least 1us");
    } else if (budget > period) {
      budgetValue.error(
          "\"budget\" is longer than the period",
          "lower it, or raise \"period\", which is 10ms by default");
    }
    return new Service.Cpu(weight, budget, period);
  }

  /** Reports the first reservation of each kind that no longer fits beside those before it. */
  static void checkTotals(Manifest.Settings settings, List<Declared> services) {
    for (Reservable what : Reservable.values()) {
      long left = what.total(settings) - leastForOthers(what, services);
      for (Declared each : services) {
        Long amount = each.service().reservation().get(what);
        if (amount != null && amount > left) {
          long shown = Math.max(0, what == Reservable.DESCENDANTS ? left - 1 : left);
          each.table()
              .get("reserve")
              .get(what.key())
              .error(
                  "the machine has only %s left to reserve as %s"
                      .formatted(what.isSize() ? Text.size(shown) : shown, quote(what.key())),
                  what == Reservable.MEMORY
                      ? "reserve less, or raise \"memory\" under [system]"
                      : "reserve less");
          break;
        }
        left -= amount == null ? 0 : amount;
      }
    }
  }

  /** What must stay free for init to do its work, and for the other services to exist. */
  private static long leastForOthers(Reservable what, List<Declared> services) {
    return switch (what) {
      case MEMORY -> INIT_BYTES;
      case SLOTS ->
          KernelObjects.all().size()
              + services.stream().mapToLong(each -> 2L + each.service().caps().size()).sum();
      case OUTSTANDING_CALLS -> services.size() + 1L;
      case DESCENDANTS ->
          1
              + services.stream()
                  .filter(each -> !each.service().reservation().containsKey(what))
                  .count();
      case QUEUED_MESSAGES, QUEUED_BYTES -> 0;
    };
  }

  /** Without the machine's job, the built-in init can give a service only a plain quota. */
  static void checkNeedsNoJob(Declared declared) {
    TomlValue table = declared.table();
    boolean holdsJob =
        declared.service().caps().stream()
            .anyMatch(
                cap ->
                    cap.interfaceId() == JobControl.ID
                        && !(cap instanceof Cap.Endpoint || cap instanceof Cap.Import));
    if (holdsJob || table.get("reserve").isPresent() || table.get("cpu").isPresent()) {
      table
          .get("name")
          .error(
              "service " + quote(declared.name()) + " needs a job, which init cannot make",
              "add job = \"kernel:job\" to the caps of [init]");
    }
  }
}
