package dev.capvm.bench;

import static dev.capvm.bench.Side.asking;

import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.OptionalDouble;

/** Every benchmark, with its size and its target. */
final class Suite {
  private static final ReportRow COMPUTE =
      new ReportRow("compute", "Compute, geometric mean", "qemu-user", 1.1);

  private static final ReportRow LINUX =
      new ReportRow("linux", "Linux programs, geometric mean", "qemu-user", 1.4);

  /** Each is the geometric mean of the rows whose ids start with its own and a hyphen. */
  static final List<ReportRow> MEANS = List.of(COMPUTE, LINUX);

  /** A request to userland/bench/compute, of a size that takes qemu-user about 0.3 s. */
  private record Workload(String name, int rounds, String work) {
    String request(int divisor) {
      return name + " " + rounds / divisor;
    }
  }

  private static final List<Workload> WORKLOADS =
      List.of(
          new Workload("hash", 1300, "SipHash rounds"),
          new Workload("crc", 400, "CRC-32"),
          new Workload("sort", 40, "Quicksort"),
          new Workload("recursion", 450, "Recursion"),
          new Workload("pointers", 400, "Pointer chasing"),
          new Workload("floats", 3500, "Floating point"),
          new Workload("compress", 30, "LZ77 compression"),
          new Workload("interpret", 18_000, "Bytecode interpreter"));

  private static final int CROWD = 10_000;
  private static final long KIB = 1 << 10;
  private static final long MIB = 1 << 20;

  interface Measurement {
    Figures take() throws IOException;
  }

  record Benchmark(ReportRow row, Measurement measurement) {}

  private final List<Benchmark> benchmarks = new ArrayList<>();
  private final CommandLines commands;
  private final Comparison comparison;

  private Suite(CommandLines commands, int launches) {
    this.commands = commands;
    this.comparison = new Comparison(launches, Duration.ofSeconds(1), 1);
  }

  static List<Benchmark> all(CommandLines commands, int launches) {
    Suite suite = new Suite(commands, launches);
    suite.addCompute();
    suite.addLinuxPrograms();
    suite.addCalls();
    suite.addProcesses();
    suite.addCrowd();
    suite.addGrowth();
    suite.addMemory();
    suite.benchmarks.addAll(DebuggerRows.all(commands, Duration.ofSeconds(10)));
    suite.addExploration();
    return List.copyOf(suite.benchmarks);
  }

  private void addCompute() {
    for (Workload workload : WORKLOADS) {
      String id = COMPUTE.id() + "-" + workload.name;
      add(
          new ReportRow(id, workload.work, COMPUTE.against(), OptionalDouble.empty()),
          () -> compute(workload.request(1)));
    }
    add(
        new ReportRow("mix", "A mix of sorting and matrices", "qemu-user", 1.3),
        () -> compute("mix 60"));
    // One boot of Linux serves all the workloads. It is slower, so they are half the size.
    List<String> requests = WORKLOADS.stream().map(workload -> workload.request(2)).toList();
    Side ours = Side.askingEach(commands.compute(), requests);
    Side linux = Side.askingEach(commands.qemuSystem("compute"), requests);
    add(
        new ReportRow("mmu", "Compute, geometric mean", "Linux, qemu-system", 0.45),
        () -> comparison.warmingOnce().run(ours, linux));
  }

  private Figures compute(String request) throws IOException {
    Side theirs = asking(commands.qemuUser("compute"), request);
    return comparison.warmingOnce().run(asking(commands.compute(), request), theirs);
  }

  private void addLinuxPrograms() {
    LinuxPrograms programs = new LinuxPrograms(commands);
    for (LinuxPrograms.Job job : LinuxPrograms.JOBS) {
      String id = LINUX.id() + "-" + job.name();
      add(
          new ReportRow(id, job.work(), LINUX.against(), OptionalDouble.empty()),
          () -> comparison.ofLongCommands().run(programs.ours(job), programs.theirs(job)));
    }
  }

  private void addCalls() {
    add(
        new ReportRow("nop", "cap_enter with one NOP", "getppid, qemu-user", 0.2),
        () -> against(commands.qemuUser("operations"), "nop", 500_000));
    add(
        new ReportRow("call-host", "64-byte call and return", "host pipes, one core", 0.12),
        () -> against(commands.host("operations"), "call", 50_000));
    add(
        new ReportRow("call-linux", "64-byte call and return", "pipes, qemu-system", 0.05),
        () -> against(commands.qemuSystem("operations"), "call", 15_000));
    int calls = 48_000;
    Side pipes = asking(commands.host("operations"), "call " + calls);
    add(
        new ReportRow("call-batch", "The same in batches of 16", "host pipes, one core", 0.07),
        () -> comparison.run(guest("batch " + calls), pipes).per(calls));
    int chains = 10_000;
    add(
        new ReportRow("call-pipeline", "8 dependent calls, pipelined", "one by one", 1.0),
        () -> comparison.run(guest("pipeline " + chains), guest("chain " + chains)).per(chains));
    add(
        new ReportRow("call-object", "Make, call and drop an object", "Cap'n Proto C++ RPC", 0.2),
        () -> against(commands.host("rpc"), "object", 5000));
  }

  private void addProcesses() {
    add(
        new ReportRow("spawn", "Spawn, exit and wait", "host vfork, exec, wait", 0.25),
        () -> against(commands.host("operations"), "spawn", 1000));
    int forks = 100;
    String[] forking = {"touch 64", "fork " + forks};
    add(
        new ReportRow("fork", "Fork with 64 MiB touched", "host fork", 1.0),
        () ->
            comparison
                .run(guest(forking), asking(commands.host("operations"), forking))
                .per(forks));
    Side image = Side.running(commands.defaultImage(), "mallory");
    Side linux = Side.running(commands.qemuSystem("hello"), "Hello from Linux!");
    add(
        new ReportRow("boot", "Default image, whole command", "Linux, qemu-system", 0.11),
        () -> comparison.ofCommands().run(image, linux));
  }

  private void addCrowd() {
    int calls = 5 * CROWD;
    String populate = "populate " + CROWD;
    Side pair = guest("call " + calls);
    add(
        new ReportRow("crowd-pair", "Call, 10,000 processes idle", "two processes", 1.25),
        () -> comparison.run(guest(populate, "call " + calls), pair).per(calls));
    String[] tour = {populate, "tour " + calls};
    add(
        new ReportRow("crowd-tour", "Call, to 10,000 in turn", "10,000 on host pipes", 0.4),
        () -> comparison.run(guest(tour), asking(commands.host("operations"), tour)).per(calls));
  }

  private void addGrowth() {
    Comparison tenfold = comparison.scaledBy(10);
    add(
        new ReportRow("growth-services", "10,000 services", "1,000", 12),
        () -> tenfold.ofLongCommands().run(chain(10_000), chain(1000)));
    growth("capabilities", 40_000, "400,000 capabilities", "40,000");
    growth("mappings", 10_000, "100,000 mappings", "10,000");
    growth("revocation", 10_000, "100,000 nested mappings, revoked", "10,000");
    growth("refusals", 10_000, "100,000 refusals among as many areas", "10,000");
    growth("messages", 20_000, "200,000 queued messages", "20,000");
  }

  private void growth(String name, int count, String work, String against) {
    add(
        new ReportRow("growth-" + name, work, against, 12),
        () ->
            comparison.scaledBy(10).run(guest(name + " " + 10 * count), guest(name + " " + count)));
  }

  private void addMemory() {
    Footprints resident = new Footprints(commands);
    add(
        new ReportRow("memory-process", "Memory for each of 10,000", "the limit", 1),
        () -> bytes(resident.servers(CROWD).growth() / CROWD, 128 * KIB));
    add(
        new ReportRow("memory-spawns", "Memory after a million spawns", "after 100,000", 1.1),
        () -> {
          Footprints.Change change = resident.spawns(100_000, 1_000_000);
          return new Figures(Unit.BYTES, Series.of(change.after()), Series.of(change.before()));
        });
    add(
        new ReportRow("memory-peak", "Default image, peak memory", "the limit", 1),
        () -> new Figures(Unit.BYTES, resident.defaultImagePeak(), Series.of(150.0 * MIB)));
    add(
        new ReportRow("memory-untouched", "8 GiB machine, 1 MiB touched", "the same limit", 1),
        () -> bytes(resident.touching(1).before(), 150 * MIB));
    add(
        new ReportRow("memory-touched", "Its growth for 512 MiB more", "what was touched", 1.1),
        () -> bytes(resident.touching(512).growth(), 512 * MIB));
  }

  private void addExploration() {
    Explorations race = new Explorations(commands);
    add(
        new ReportRow("explore", "An explored run of race.toml", "release 0.1", 0.1),
        () -> comparison.ofLongCommands().run(race.ours(), race.release01()));
    add(
        new ReportRow("memory-explore", "Peak memory of 100,000 runs", "of 10,000", 1.1),
        () -> new Figures(Unit.BYTES, race.peak(100_000), race.peak(10_000)));
  }

  private Figures against(List<String> peer, String name, int count) throws IOException {
    String request = name + " " + count;
    return comparison.run(guest(request), asking(peer, request)).per(count);
  }

  private Side guest(String... requests) {
    return asking(commands.operations(), requests);
  }

  private Side chain(int links) throws IOException {
    return Side.beyond(commands.chain(0), commands.chain(links));
  }

  private static Figures bytes(double ours, long limit) {
    return new Figures(Unit.BYTES, Series.of(ours), Series.of((double) limit));
  }

  private void add(ReportRow row, Measurement measurement) {
    benchmarks.add(new Benchmark(row, measurement));
  }
}
