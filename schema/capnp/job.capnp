@0xdcc12002c44cd6b4;
# Budgets of memory, kernel objects and CPU time, and the processes that draw on them.

$import "ring.capnp".cPrefix("capvm");

using Quota = import "process.capnp".Quota;

struct JobReservation {
  # What is set aside for a job, so that nothing outside it can take it. The job that it is made in
  # pays for all of it at once, whether it is used or not.

  slots @0 :UInt32;
  memoryBytes @1 :UInt64;
  queuedMessages @2 :UInt32;
  queuedBytes @3 :UInt64;  # Of all queued messages together.
  outstandingCalls @4 :UInt32;
  descendants @5 :UInt32;  # Processes and further threads, with a pid for each.
}

struct JobCpuPolicy {
  weight @0 :UInt32;
  # Up to 10,000; zero means 100. Busy jobs in the same parent get CPU time in proportion to their
  # weights. The parent's own threads together count as one more job, of weight 100.

  budgetNanoseconds @1 :UInt64;
  periodNanoseconds @2 :UInt64;
  # The job runs for at most the budget in each period, even on an idle machine. The budget is at
  # least 1 us, and the period from 100 us to an hour. With both zero there is no cap.
}

struct JobUsage {
  # What counts against a job's quota now, the reservations of the jobs inside it included.

  slots @0 :UInt32;
  memoryBytes @1 :UInt64;
  queuedMessages @2 :UInt32;
  outstandingCalls @3 :UInt32;
  descendants @4 :UInt32;
  kernelBytes @5 :UInt64;
  cpuNanoseconds @6 :UInt64;  # Since the job was made, with the kernel's work for its threads.
  ended @7 :Bool;
}

interface JobControl {
  # A budget, and the processes that draw on it. It gives no access to those processes. To start one
  # in a job, pass the job to `ProcessSpawner.spawn`.

  create @0 (name :Text, quota :Quota, reservation :JobReservation, cpu :JobCpuPolicy) -> (job :JobControl);
  # Makes a job inside this one, so that this one's bounds hold for it too. Its `descendants` counts
  # every process in it. It lasts while it has a capability, a process or a job inside.

  usage @1 () -> (usage :JobUsage);

  end @2 (reason :UInt8) -> (killed :UInt32, spared :UInt32);
  # Kills the processes in this job and in the jobs inside it, gives back their reservations, and
  # lets nothing start in them again. A process is spared if its protection is above the caller's.
}
