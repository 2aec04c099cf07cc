package dev.capvm.manifest;

import static dev.capvm.common.text.Text.quote;

import dev.capvm.common.text.Text;
import dev.capvm.kernel.memory.FileStore;
import dev.capvm.manifest.Service.Hardening;
import dev.capvm.manifest.Service.Program;
import dev.capvm.manifest.Service.Quota;
import dev.capvm.manifest.Service.Supervision;
import dev.capvm.manifest.files.Abi;
import dev.capvm.manifest.files.PackagedFiles;
import dev.capvm.manifest.toml.TomlValue;
import dev.capvm.manifest.toml.Units;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;

/** Reads one {@code [[service]]}, or {@code [init]}, without regard to the others. */
final class ServiceReader {
  static final String INIT = "init";

  private static final int PAGE = 4096;
  private static final int MAX_STACK = 3 << 20;

  private final Packager packager;
  private final CapReader caps;

  /** What the command adds to the main service. */
  private final TargetOptions options;

  ServiceReader(Packager packager, Interfaces interfaces, TargetOptions options) {
    this.options = options;
    this.packager = packager;
    this.caps = new CapReader(interfaces);
  }

  /** Init as it is when a manifest says nothing of it. */
  static Service builtInInit(PackagedFiles files, String folder) {
    String binary = files.putBinary(folder, INIT, Builtins.require(INIT));
    return init(Program.plain(binary, INIT, List.of()), KernelObjects.all());
  }

  Service init(TomlValue table) {
    table.table("binary", "args", "caps");
    String binary =
        table.get("binary").isPresent()
            ? packager.binary(table.get("binary"), Optional.of(Abi.NATIVE)).path()
            : builtInInit(packager.files(), PackagedFiles.BIN).program().binary();
    Program program = Program.plain(binary, INIT, texts(table.get("args")));
    checkArgumentSize(table, program);
    if (!table.get("caps").isPresent()) {
      return init(program, KernelObjects.all());
    }
    List<Cap> held = caps.read(table.get("caps"));
    for (Cap cap : held) {
      if (!(cap instanceof Cap.Kernel kernel)) {
        table
            .get("caps")
            .get(cap.name())
            .error(
                "init can start only with kernel objects",
                "write \"kernel:NAME\"; init makes its endpoints at run time");
      } else if (!cap.equals(new Cap.Kernel(cap.name(), kernel.source()))) {
        table
            .get("caps")
            .get(cap.name())
            .error("init gets each kernel object whole", "limit it where a service is granted it");
      }
    }
    return init(program, held);
  }

  Service service(TomlValue entry) {
    TomlValue nameValue = entry.named("this service").require("name", "\"echo\"");
    String name = nameValue.text().orElse(null);
    if (name != null) {
      NameRules.check(nameValue, name);
    }
    TomlValue table =
        entry
            .named(name == null ? "this service" : "service " + quote(name))
            .table(
                "name",
                "binary",
                "args",
                "env",
                "abi",
                "directory",
                "save",
                "caps",
                "exports",
                "restart",
                "restart_budget",
                "backoff",
                "expect",
                "main",
                "daemon",
                "stack",
                "quota",
                "reserve",
                "cpu",
                "mitigations",
                "descriptor");
    TargetOptions given = table.get("main").flag() ? options : TargetOptions.NONE;
    Optional<Abi> abi = table.get("abi").choice("ABI", Keywords.of(Abi.values()));
    Packager.Binary binary =
        packager.binary(table.require("binary", "\"echo.elf\""), given.abi().or(() -> abi));
    boolean isLinux = binary.abi() == Abi.LINUX;
    long stack = Units.size(table.get("stack"), PAGE, MAX_STACK, 0);
    Program program =
        new Program(
            binary.path(),
            isLinux ? binary.name() : String.valueOf(name),
            texts(table.get("args")),
            LinuxService.environment(
                binary.abi(), environment(table.get("env")), given.environment()),
            directory(table),
            (int) ((stack + PAGE - 1) / PAGE * PAGE));
    checkArgumentSize(table, program);
    List<Cap> held = new ArrayList<>(caps.read(table.get("caps")));
    if (isLinux) {
      checkRoomForProgram(table.get("caps"));
      held.add(LinuxService.grant(packager.addLibraries(table.get("binary"), program)));
    }
    Quota quota =
        PolicyReader.quota(
            table.get("quota"), held.size(), isLinux ? LinuxService.QUOTA : Quota.DEFAULT);
    return new Service(
        name == null ? "" : name,
        program,
        held,
        texts(table.get("exports")),
        quota,
        BudgetReader.reservation(table.get("reserve"), quota),
        BudgetReader.cpu(table.get("cpu")),
        PolicyReader.supervision(table),
        PolicyReader.hardening(table));
  }

  /** A service's working directory. */
  static String directory(TomlValue service) {
    String path = service.get("directory").text().orElse("/");
    if (path.equals("/")
        || (PackagedFiles.isNormal(path) && Text.utf8Length(path) < FileStore.MAX_PATH_BYTES)) {
      return path;
    }
    service
        .get("directory")
        .error(
            quote(path) + " is not a path in the guest",
            "start it with /, and use no empty, . or .. part: \"/work\"");
    return "/";
  }

  private static void checkRoomForProgram(TomlValue caps) {
    String reason =
        "a Linux service also holds its own files, under the name " + quote(LinuxService.GRANT);
    if (caps.get(LinuxService.GRANT).isPresent()) {
      caps.get(LinuxService.GRANT).error(reason, "rename this capability");
    } else if (caps.entries().size() == CapReader.MAX_CAPS) {
      caps.error(reason, "grant at most " + (CapReader.MAX_CAPS - 1) + " more");
    }
  }

  private static Service init(Program program, List<Cap> caps) {
    return new Service(
        INIT,
        program,
        caps,
        List.of(),
        Quota.NONE,
        Map.of(),
        Service.Cpu.DEFAULT,
        Supervision.DEFAULT,
        Hardening.NONE);
  }

  private static List<String> texts(TomlValue list) {
    List<String> texts = new ArrayList<>();
    for (TomlValue element : list.list()) {
      element.text().ifPresent(texts::add);
    }
    return texts;
  }

  private static List<String> environment(TomlValue table) {
    List<String> environment = new ArrayList<>();
    for (Map.Entry<String, TomlValue> entry : table.entries().entrySet()) {
      String key = entry.getKey();
      if (key.isEmpty() || key.contains("=") || key.contains("\0")) {
        entry
            .getValue()
            .error(quote(key) + " cannot name a variable", "use a name with no = or NUL");
      }
      entry.getValue().text().ifPresent(text -> environment.add(key + "=" + text));
    }
    return environment;
  }

  private static void checkArgumentSize(TomlValue table, Program program) {
    if (!ServiceArguments.fit(program)) {
      table.error(
          "the arguments and environment take more than " + Text.size(ServiceArguments.MAX_BYTES),
          "pass bulk data as a file, under [files]");
    }
  }
}
