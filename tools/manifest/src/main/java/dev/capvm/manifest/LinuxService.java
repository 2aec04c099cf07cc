package dev.capvm.manifest;

import dev.capvm.manifest.files.Abi;
import dev.capvm.manifest.files.LinuxFiles;
import dev.capvm.manifest.files.PackagedFiles;
import dev.capvm.schema.abi.KernelSource;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;

/** What a Linux program gets beyond what it asks for, alone or as a service. */
final class LinuxService {
  /** The name of its boot package, which holds only the program and its libraries. */
  static final String GRANT = "program";

  /** Each thread's 8 MiB of stack is charged in full, and again at each fork. */
  static final long MACHINE_MEMORY = 8L << 30;

  /** Every open file is a capability, and every one that a thread polls is a pending call. */
  static final Service.Quota QUOTA =
      new Service.Quota(65_536, 0, 4096, 16_384, PolicyReader.MAX_MESSAGE_BYTES, 1024, 0);

  private static final List<String> ENVIRONMENT =
      List.of("PATH=/usr/local/bin:/usr/bin:/bin", "HOME=" + LinuxFiles.HOME);

  private LinuxService() {}

  static LinuxFiles filesOf(PackagedFiles files) {
    return new LinuxFiles(files, () -> Builtins.require("linux"));
  }

  /** The variables of several lists. A later value of a name replaces an earlier one. */
  static List<String> environment(Abi abi, List<String> written, List<String> given) {
    Map<String, String> variables = new LinkedHashMap<>();
    for (List<String> list :
        List.of(abi == Abi.LINUX ? ENVIRONMENT : List.<String>of(), written, given)) {
      list.forEach(entry -> variables.put(entry.substring(0, entry.indexOf('=')), entry));
    }
    return List.copyOf(variables.values());
  }

  static Cap grant(List<String> paths) {
    return new Cap.Kernel(
        GRANT, KernelSource.BOOT_PACKAGE, true, Optional.empty(), Optional.empty(), paths);
  }
}
