package dev.capvm.manifest;

import dev.capvm.common.file.RefusedException;
import dev.capvm.common.text.Text;
import dev.capvm.manifest.Wiring.Declared;
import dev.capvm.manifest.toml.Document;
import dev.capvm.manifest.toml.TomlValue;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;

/** Reads and checks a manifest, with all the files that it names. */
public final class ManifestReader {
  private static final int VERSION = 1;

  private ManifestReader() {}

  /**
   * Reads a manifest.
   *
   * @param warnings is told of what is odd but harmless
   * @throws RefusedException with every error, and the warnings among them
   */
  public static Manifest read(Path file, Consumer<String> warnings) throws RefusedException {
    return read(file, warnings, (manifest, hasBuiltInInit) -> List.of());
  }

  /** The same, and reports what {@code finder} says will fail at boot as errors too. */
  public static Manifest read(Path file, Consumer<String> warnings, BootFailure.Finder finder)
      throws RefusedException {
    Document document = new Document(file);
    TomlValue root = document.root();
    long version = root.get("version").integer(1, Integer.MAX_VALUE, VERSION);
    if (version > VERSION) {
      // Nothing else can be judged: any key may have a meaning that we do not know.
      root.get("version")
          .error(
              "this manifest is of version "
                  + version
                  + ", and this capvm reads version "
                  + VERSION,
              "upgrade capvm");
      document.diagnostics().refuseOnError();
    }
    Manifest manifest = read(root, new FileResolver(file));
    document.diagnostics().refuseOnError();
    report(finder.find(manifest, !root.get("init").get("binary").isPresent()), root);
    document.diagnostics().refuseOnError();
    document.diagnostics().warnings().forEach(warnings);
    return manifest;
  }

  private static void report(List<BootFailure> failures, TomlValue root) {
    if (failures.isEmpty()) {
      return;
    }
    Map<String, TomlValue> tables = new HashMap<>();
    for (TomlValue table : root.get("service").list()) {
      table.get("name").text().ifPresent(name -> tables.put(name, table));
    }
    failures.forEach(each -> each.reportAt(tables.getOrDefault(each.service(), root.get("init"))));
  }

  private static Manifest read(TomlValue root, FileResolver sources) {
    root.table("version", "system", "key", "files", "init", "service", "rule");
    SystemReader system = new SystemReader(sources);
    Manifest.Settings settings = system.settings(root.get("system").named("[system]"));
    Interfaces interfaces =
        system.interfaces(
            root.get("system").get("schemas"), root.get("system").get("import_paths"));
    Packager packager = new Packager(sources);
    packager.addAll(root.get("files"));

    ServiceReader reader = new ServiceReader(packager, interfaces);
    Service init = reader.init(root.get("init").named("[init]"));
    List<Declared> declared = new ArrayList<>();
    for (TomlValue table : root.get("service").list()) {
      declared.add(new Declared(reader.service(table), table));
    }
    checkWhole(root, settings, declared);
    List<Service> services = Wiring.connect(declared, interfaces);
    BudgetReader.checkTotals(settings, declared);
    declared.forEach(each -> FileLimits.check(each, packager.files().contents()));
    Manifest manifest =
        new Manifest(
            settings,
            init,
            services,
            system.keys(root.get("key")),
            packager.files(),
            interfaces,
            new RuleReader(services, interfaces).read(root.get("rule")));
    if (manifest.hasBuiltInInit() && !manifest.initMakesJobs()) {
      declared.forEach(BudgetReader::checkNeedsNoJob);
    }
    return manifest;
  }

  private static void checkWhole(
      TomlValue root, Manifest.Settings settings, List<Declared> declared) {
    if (declared.isEmpty()
        && !root.get("service").isTable()
        && !root.get("init").get("binary").isPresent()) {
      root.error("the manifest has nothing to run", "add a [[service]] with a name and a binary");
    }
    if (declared.size() >= settings.pidMax()) {
      root.get("system")
          .get("pid_max")
          .error(
              "init and the services need "
                  + (declared.size() + 1)
                  + " pids, but \"pid_max\" is "
                  + settings.pidMax(),
              "raise \"pid_max\" under [system]");
    }
    Declared main = null;
    for (Declared each : declared) {
      if (each.service().supervision().main() && main != null) {
        each.table()
            .get("main")
            .error(
                "service " + Text.quote(main.name()) + " is already the main one",
                "keep main = true on one service");
      } else if (each.service().supervision().main()) {
        main = each;
      }
    }
    if (main != null && main.service().supervision().daemon()) {
      main.table()
          .get("daemon")
          .error(
              "the run waits for the main service, so it cannot be a daemon",
              "remove one of the two keys");
    } else if (!declared.isEmpty()
        && declared.stream().allMatch(each -> each.service().supervision().daemon())) {
      declared
          .get(0)
          .table()
          .get("daemon")
          .error(
              "every service is a daemon, so the run would end as soon as it began",
              "leave \"daemon\" off the service whose work the run should wait for");
    }
  }
}
