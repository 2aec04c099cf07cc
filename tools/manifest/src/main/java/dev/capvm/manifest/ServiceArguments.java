package dev.capvm.manifest;

import dev.capvm.common.file.RefusedException;
import dev.capvm.common.text.Text;
import dev.capvm.kernel.boot.BootException;
import dev.capvm.kernel.boot.BootImage;
import dev.capvm.schema.abi.Service;
import dev.capvm.schema.abi.SystemManifest;
import dev.capvm.schema.wire.Messages;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.capnproto.MessageBuilder;
import org.capnproto.TextList;

/** A service's arguments: their limit, and adding those of the command line. */
final class ServiceArguments {
  /** The size of the ABI's argument block. */
  static final int MAX_BYTES = 256 << 10;

  private static final int HEADER_BYTES = 8;

  private ServiceArguments() {}

  /** An image like this one, whose main service has more arguments. */
  static BootImage append(Path source, BootImage image, List<String> extra)
      throws RefusedException {
    try {
      return rewrite(source, image, extra);
    } catch (BootException e) {
      throw new RefusedException(source, String.valueOf(e.getMessage()), "");
    } catch (RuntimeException e) {
      throw new RefusedException(source, String.valueOf(BootImage.malformed(e).getMessage()), "");
    }
  }

  private static BootImage rewrite(Path source, BootImage image, List<String> extra)
      throws RefusedException, BootException {
    MessageBuilder message = new MessageBuilder();
    SystemManifest.Builder manifest = message.initRoot(SystemManifest.factory);
    manifest.copyFrom(image.manifest());
    for (Service.Builder service : manifest.getServices()) {
      if (service.getMain()) {
        List<String> argv = strings(service.getArgs());
        argv.addAll(extra);
        if (!fit(List.of(argv, strings(service.getEnvironment())))) {
          throw new RefusedException(
              source,
              "the arguments take more than " + Text.size(MAX_BYTES),
              "pass bulk data on standard input");
        }
        if (String.join("", extra).indexOf('\0') >= 0) {
          throw new RefusedException(source, "an argument holds a NUL character", "remove it");
        }
        ImageEncoder.texts(service::initArgs, argv);
        return BootImage.of(
            Messages.toBytes(message), image.files(), image.schemas(), image.rules());
      }
    }
    throw new RefusedException(
        source,
        "has no main service to take the arguments",
        "set main = true on one service, or drop the arguments");
  }

  static boolean fit(dev.capvm.manifest.Service.Program program) {
    return fit(List.of(List.of(program.name()), program.args(), program.fullEnvironment()));
  }

  /** Whether all these strings fit the argument block together. */
  private static boolean fit(List<List<String>> lists) {
    long bytes = HEADER_BYTES;
    for (List<String> list : lists) {
      for (String text : list) {
        bytes += Text.utf8Length(text) + 1;
      }
    }
    return bytes <= MAX_BYTES;
  }

  private static List<String> strings(TextList.Builder list) {
    List<String> strings = new ArrayList<>();
    list.forEach(text -> strings.add(text.toString()));
    return strings;
  }
}
