package dev.capvm.manifest;

import dev.capvm.kernel.boot.BootImage;
import dev.capvm.kernel.memory.PackagedFile;
import dev.capvm.schema.abi.Mitigation;
import dev.capvm.schema.abi.Service;
import dev.capvm.schema.abi.SystemManifest;
import dev.capvm.schema.wire.Messages;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.SortedMap;
import java.util.TreeMap;
import org.capnproto.MessageBuilder;

/** Puts another program in the place of a service's, with the same grants and quota. */
public final class ServiceReplacement {
  /** These ask for a program that was built for them, and take no authority from it. */
  private static final Set<Mitigation> OF_THE_BUILD =
      Set.of(Mitigation.PIE, Mitigation.CFIB, Mitigation.CFIF);

  private ServiceReplacement() {}

  /**
   * The bytes of the changed image. The new program runs once, and may end in any way. The run
   * waits for it, even after a main service has ended.
   */
  public static byte[] replace(BootImage image, String name, String fileName, byte[] program) {
    SortedMap<String, PackagedFile> files = new TreeMap<>(image.files());
    String path = "/" + fileName;
    while (files.containsKey(path) || !files.subMap(path + "/", path + "0").isEmpty()) {
      path += "_";
    }
    files.put(path, PackagedFile.plain(program));
    MessageBuilder message = new MessageBuilder();
    SystemManifest.Builder manifest = message.initRoot(SystemManifest.factory);
    manifest.copyFrom(image.manifest());
    boolean hasMain = false;
    for (Service.Builder service : manifest.getServices()) {
      hasMain |= service.getMain();
    }
    for (Service.Builder service : manifest.getServices()) {
      if (service.getMain()) {
        service.setMain(false);
        service.getExpect().setAny();
      } else if (hasMain) {
        service.setDaemon(true);
      }
      if (service.getName().toString().equals(name)) {
        service.setDaemon(false);
        service.setBinary(path);
        service.setRestart(Service.Restart.NEVER);
        service.getExpect().setAny();
        dropMitigationsOfTheBuild(service);
      }
    }
    return BootImage.encode(Messages.toBytes(message), files, image.schemas(), image.rules());
  }

  private static void dropMitigationsOfTheBuild(Service.Builder service) {
    List<Mitigation> kept = new ArrayList<>();
    for (int i = 0; i < service.getMitigations().size(); i++) {
      kept.add(service.getMitigations().get(i));
    }
    kept.removeIf(one -> OF_THE_BUILD.contains(one) || one == Mitigation._NOT_IN_SCHEMA);
    ImageEncoder.enums(service.initMitigations(kept.size()), kept);
  }
}
