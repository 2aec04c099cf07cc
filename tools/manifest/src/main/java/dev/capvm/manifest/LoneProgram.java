package dev.capvm.manifest;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import dev.capvm.common.file.InputFile;
import dev.capvm.common.file.RefusedException;
import dev.capvm.kernel.boot.BootImage;
import dev.capvm.kernel.elf.ElfException;
import dev.capvm.kernel.elf.ElfImage;
import dev.capvm.manifest.Service.Expectation;
import dev.capvm.manifest.Service.Hardening;
import dev.capvm.manifest.Service.Program;
import dev.capvm.manifest.Service.Quota;
import dev.capvm.manifest.Service.Supervision;
import dev.capvm.schema.abi.KernelSource;
import dev.capvm.schema.abi.Service.Restart;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;

/** The built-in manifest under which a lone ELF file runs. One with libc gets a file system. */
public final class LoneProgram {
  private static final Manifest.Settings SETTINGS =
      new Manifest.Settings(4L << 30, Manifest.Settings.DEFAULT.pidMax(), List.of());

  /** There are no neighbours to protect, so these only stop a runaway. */
  private static final Quota QUOTA =
      new Quota(1 << 20, 0, 65_536, 65_536, PolicyReader.MAX_MESSAGE_BYTES, 16_384, 0);

  private static final Supervision MAIN =
      new Supervision(Restart.NEVER, 0, 0, Expectation.Plain.ANY, true, false);

  private static final List<KernelSource> GRANTS =
      List.of(
          KernelSource.CONSOLE,
          KernelSource.MEMORY,
          KernelSource.TIMER,
          KernelSource.ENTROPY,
          KernelSource.CONTROL,
          KernelSource.FRAMES,
          KernelSource.MANAGER,
          KernelSource.SPAWNER);

  /** The head of the ELF note that the libc layer carries: two sizes, a type and a name. */
  private static final String LIBC_NOTE = "\6\0\0\0\4\0\0\0\1\0\0\0capvm\0";

  /** The id of {@code Directory} in files.capnp. Looking it up would slow every start. */
  private static final long DIRECTORY = 0xb34c98ae1ac49742L;

  private static final String MOST_OPEN_FILES = "16384";
  private static final String REQUESTS = "requests";

  private LoneProgram() {}

  /** The system that runs one file as its main service. */
  public static Manifest manifest(Path file) throws RefusedException {
    byte[] elf = InputFile.read(file, BootImage.MAX_BYTES);
    try {
      ElfImage.parse(elf);
    } catch (ElfException e) {
      throw new RefusedException(file, "cannot run on capvm", String.valueOf(e.getMessage()));
    }
    String name = NameRules.shorten(file.getFileName().toString());
    PackagedFiles files = new PackagedFiles();
    Service init = ServiceReader.builtInInit(files);
    // The libc layer looks for its own binary under /bin, by its name.
    Program program = new Program(files.putBinary(name, elf), List.of(), List.of(), 0);
    List<Cap> caps = new ArrayList<>(GRANTS.stream().map(KernelObjects::cap).toList());
    List<Service> services = new ArrayList<>();
    if (new String(elf, ISO_8859_1).contains(LIBC_NOTE)) {
      Service server = fileSystem(name.equals("fs") ? "file-system" : "fs", files);
      services.add(server);
      caps.add(new Cap.Import("files", DIRECTORY, server.name(), REQUESTS, 0, true));
    }
    services.add(
        new Service(
            name,
            program,
            caps,
            List.of(),
            QUOTA,
            Map.of(),
            Service.Cpu.DEFAULT,
            MAIN,
            Hardening.NONE));
    return new Manifest(SETTINGS, init, services, List.of(), files, new Interfaces(), List.of());
  }

  private static Service fileSystem(String name, PackagedFiles files) {
    String binary = files.putBinary(name, Builtins.require("fs"));
    List<Cap> caps =
        List.of(
            KernelObjects.cap(KernelSource.MEMORY),
            KernelObjects.cap(KernelSource.FRAMES),
            KernelObjects.cap(KernelSource.MANAGER),
            KernelObjects.cap(KernelSource.TIMER),
            KernelObjects.cap(KernelSource.BOOT_PACKAGE),
            new Cap.Endpoint(REQUESTS, DIRECTORY, true, false));
    Program program = new Program(binary, List.of(MOST_OPEN_FILES), List.of(), 0);
    return new Service(
        name,
        program,
        caps,
        List.of(REQUESTS),
        QUOTA,
        Map.of(),
        Service.Cpu.DEFAULT,
        Supervision.DEFAULT,
        Hardening.NONE);
  }
}
