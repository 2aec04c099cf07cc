package dev.capvm.cli.manifest;

import dev.capvm.cli.host.InputFile;
import dev.capvm.cli.host.RefusedException;
import dev.capvm.cli.manifest.Service.Expectation;
import dev.capvm.cli.manifest.Service.Hardening;
import dev.capvm.cli.manifest.Service.Program;
import dev.capvm.cli.manifest.Service.Quota;
import dev.capvm.cli.manifest.Service.Supervision;
import dev.capvm.kernel.boot.BootImage;
import dev.capvm.kernel.elf.ElfException;
import dev.capvm.kernel.elf.ElfImage;
import dev.capvm.schema.abi.KernelSource;
import dev.capvm.schema.abi.Service.Restart;
import java.nio.file.Path;
import java.util.List;

/** The built-in manifest under which a lone ELF file runs. */
public final class LoneProgram {
  private static final Manifest.Settings SETTINGS =
      new Manifest.Settings(4L << 30, Manifest.Settings.DEFAULT.pidMax(), List.of());

  /** There are no neighbours to protect, so these only stop a runaway. */
  private static final Quota QUOTA =
      new Quota(1 << 20, 0, 65_536, 65_536, PolicyReader.MAX_MESSAGE_BYTES, 16_384);

  private static final Supervision MAIN =
      new Supervision(Restart.NEVER, 0, 0, Expectation.Plain.ANY, true);

  private LoneProgram() {}

  /** The system that runs one file as its main service. */
  public static Manifest manifest(Path file) throws RefusedException {
    byte[] elf = InputFile.read(file, BootImage.MAX_BYTES);
    try {
      ElfImage.parse(elf);
    } catch (ElfException e) {
      throw new RefusedException(file, "cannot run on capvm", String.valueOf(e.getMessage()));
    }
    String fileName = file.getFileName().toString();
    PackagedFiles files = new PackagedFiles();
    Service init = ServiceReader.builtInInit(files);
    Program program = new Program(files.putBinary(fileName, elf), List.of(), List.of(), 0);
    List<Cap> caps =
        List.of(
            KernelObjects.cap(KernelSource.CONSOLE),
            KernelObjects.cap(KernelSource.MEMORY),
            KernelObjects.cap(KernelSource.TIMER),
            KernelObjects.cap(KernelSource.ENTROPY),
            KernelObjects.cap(KernelSource.CONTROL),
            KernelObjects.cap(KernelSource.FRAMES),
            KernelObjects.cap(KernelSource.MANAGER),
            KernelObjects.cap(KernelSource.SPAWNER));
    Service main =
        new Service(Names.shorten(fileName), program, caps, List.of(), QUOTA, MAIN, Hardening.NONE);
    return new Manifest(SETTINGS, init, List.of(main), List.of(), files, new Interfaces());
  }
}
