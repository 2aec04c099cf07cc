package dev.capvm.manifest;

import dev.capvm.common.file.RefusedException;
import dev.capvm.kernel.boot.BootImage;
import dev.capvm.kernel.memory.PackagedFile;
import dev.capvm.manifest.files.PackagedFiles;
import dev.capvm.schema.abi.KernelSource;
import dev.capvm.schema.abi.Service.Start;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import org.capnproto.TextList;

/**
 * The service {@code builtin:save}, which reads the files to save once a run is over.
 *
 * <p>It holds the same {@code Directory} as the service whose files it saves. An image only says
 * which files those are and where the manifest wants them; the command decides what is written.
 */
public final class Saver {
  public static final String PATH = PackagedFiles.PRIVATE + "/save";

  /**
   * One file or folder to save.
   *
   * @param host the manifest's destination, relative to it; empty if the command gives one
   */
  public record Request(String guest, String host) {}

  private record Wanted(String service, Request request) {}

  private final List<Wanted> wanted = new ArrayList<>();

  Saver() {}

  /** What an image saves, in the order of the saver's archive. */
  public static List<Request> requestsOf(BootImage image) {
    List<Request> requests = new ArrayList<>();
    for (var service : image.manifest().getServices()) {
      if (service.getStart() == Start.AT_END && service.getBinary().toString().equals(PATH)) {
        TextList.Reader args = service.getArgs();
        for (int i = 1; i + 2 < args.size(); i += 3) {
          requests.add(new Request(args.get(i + 1).toString(), args.get(i + 2).toString()));
        }
      }
    }
    return requests;
  }

  /** The main service's working directory, from which the paths of {@code --save} start. */
  public static String directoryOfMain(BootImage image) {
    for (var service : image.manifest().getServices()) {
      for (org.capnproto.Text.Reader variable : service.getEnvironment()) {
        if (service.getMain() && variable.toString().startsWith(Service.Program.DIRECTORY)) {
          return variable.toString().substring(Service.Program.DIRECTORY.length());
        }
      }
    }
    return "/";
  }

  static Optional<Cap.Import> directoryOf(Service service) {
    for (Cap cap : service.caps()) {
      if (cap instanceof Cap.Import imported && imported.interfaceId() == LoneProgram.DIRECTORY) {
        return Optional.of(imported);
      }
    }
    return Optional.empty();
  }

  void add(String service, String guest, String host) {
    wanted.add(new Wanted(service, new Request(guest, host)));
  }

  /** The services and, if anything is to be saved, the saver. Their file servers outlast them. */
  List<Service> appendTo(List<Service> services, PackagedFiles files) throws RefusedException {
    if (wanted.isEmpty()) {
      return services;
    }
    Map<String, Service> byName = new LinkedHashMap<>();
    services.forEach(service -> byName.put(service.name(), service));
    Map<String, Cap> directories = new LinkedHashMap<>();
    List<String> args = new ArrayList<>();
    for (Wanted each : wanted) {
      Cap.Import held =
          directoryOf(Objects.requireNonNull(byName.get(each.service()))).orElseThrow();
      String capName = "files-" + directories.size();
      Cap cap =
          directories.computeIfAbsent(
              each.service(),
              service ->
                  new Cap.Import(
                      capName,
                      held.interfaceId(),
                      held.service(),
                      held.export(),
                      held.badge(),
                      false));
      args.addAll(List.of(cap.name(), each.request().guest(), each.request().host()));
      byName.computeIfPresent(
          held.service(),
          (name, server) ->
              server.withSupervision(server.supervision().asDaemon(Start.BEFORE_CLIENTS)));
    }
    String name = "save";
    while (byName.containsKey(name)) {
      name += "_";
    }
    List<Cap> caps = new ArrayList<>(directories.values());
    caps.add(KernelObjects.cap(KernelSource.MEMORY));
    caps.add(KernelObjects.cap(KernelSource.CONSOLE));
    Service.Program program = Service.Program.plain(PATH, name, args);
    if (caps.size() > CapReader.MAX_CAPS
        || !ServiceArguments.fit(program)
        || files.obstacle(PATH).isPresent()) {
      throw new RefusedException(
          "the files to save",
          "are too many, or " + PATH + " is taken",
          "save whole folders, from at most " + (CapReader.MAX_CAPS - 2) + " services");
    }
    files.put(PATH, PackagedFile.plain(Builtins.require("save")));
    Service.Supervision last = Service.Supervision.DEFAULT.asDaemon(Start.AT_END);
    byName.put(name, LoneProgram.service(name, program, caps, List.of(), last));
    return List.copyOf(byName.values());
  }
}
