package dev.capvm.kernel.fuzz;

import static dev.capvm.machine.Ram.PAGE_SIZE;

import dev.capvm.kernel.cap.CapTable;
import dev.capvm.kernel.memory.Area;
import dev.capvm.kernel.process.GuestProcess;
import dev.capvm.kernel.testing.Fuzzing;
import dev.capvm.kernel.testing.Images;
import dev.capvm.kernel.testing.TinyElf;
import dev.capvm.schema.abi.BootPackage;
import dev.capvm.schema.abi.JobControl;
import dev.capvm.schema.abi.MemoryObject;
import java.util.List;
import java.util.Random;

/**
 * Guesses from a field's name what a process could put there. An unknown name gets any guess.
 *
 * @param gift the capability that grants offer, as several of their fields must agree on it
 */
record LikelyValues(GuestProcess process, CapTable.Entry gift, Random random)
    implements RandomMessage.Likely {
  private static final List<String> KINDS =
      List.of("offset", "offset", "offset", "count", "count", "size", "address", "cap");

  @Override
  public long number(String field) {
    return switch (field) {
      case "offset" -> 0;
      case "raw", "client" -> gift.id();
      case "interfaceId" -> random.nextInt(4) == 0 ? 0 : gift.capability().object().interfaceId();
      case "badge" -> random.nextInt(4) / 3;
      case "job" -> random.nextBoolean() ? 0 : idWith(JobControl.ID);
      case "budgetNanoseconds" -> 50_000L * random.nextInt(2);
      case "periodNanoseconds" -> 100_000L * random.nextInt(2);
      case "count", "thread", "callId", "bits" -> random.nextInt(4);
      case "permissions" -> Fuzzing.pick(List.of(0, 1, 1, 3, 3, 5, 7), random);
      case "size", "maxBytes" -> (1L + random.nextInt(4) / 2) * PAGE_SIZE;
      case "address" -> random.nextBoolean() ? 0 : mappedAddress();
      case "entry" -> TinyElf.CODE;
      case "cap", "id" -> Fuzzing.pick(held(), random).id();
      case "object" -> idWith(MemoryObject.ID);
      case "bootPackage" -> idWith(BootPackage.ID);
      default -> number(Fuzzing.pick(KINDS, random));
    };
  }

  @Override
  public String text(String field) {
    return switch (field) {
      case "path", "programs" -> Images.PROGRAM;
      case "folder", "prefixes" -> "/bin/";
      default -> random.nextInt(4) == 0 ? Images.PROGRAM : "name" + random.nextInt(100);
    };
  }

  private List<CapTable.Entry> held() {
    return process.caps().entries();
  }

  private long idWith(long interfaceId) {
    List<CapTable.Entry> fitting =
        held().stream()
            .filter(entry -> entry.capability().object().interfaceId() == interfaceId)
            .toList();
    return Fuzzing.pick(fitting.isEmpty() ? held() : fitting, random).id();
  }

  /** The last page of an area, which spares the buffers at the start of the program's data. */
  private long mappedAddress() {
    Area area = Fuzzing.pick(process.space().areas(), random);
    return area.start() == TinyElf.CODE ? 0 : area.end() - PAGE_SIZE;
  }
}
