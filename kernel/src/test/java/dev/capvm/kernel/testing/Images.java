package dev.capvm.kernel.testing;

import static org.assertj.core.api.Assertions.assertThat;

import dev.capvm.kernel.BootOptions;
import dev.capvm.kernel.Kernel;
import dev.capvm.kernel.boot.BootException;
import dev.capvm.kernel.boot.BootImage;
import dev.capvm.kernel.memory.PackagedFile;
import dev.capvm.kernel.process.GuestProcess;
import dev.capvm.kernel.service.ConsoleDevice;
import dev.capvm.schema.abi.Console;
import dev.capvm.schema.abi.KernelSource;
import dev.capvm.schema.abi.SystemManifest;
import dev.capvm.schema.wire.Messages;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import org.capnproto.MessageBuilder;

/** Boots one program as init, with no manifest compiler. */
public final class Images {
  public static final String PROGRAM = "/bin/program";

  /** Has no input, and throws output away. */
  private static final ConsoleDevice SILENT =
      new ConsoleDevice() {
        @Override
        public void write(Console.Stream stream, byte[] bytes) {}

        @Override
        public byte[] read(Request request, long now, long idleNanoseconds) {
          return new byte[0];
        }
      };

  private Images() {}

  /** An image whose init holds these kernel objects, in this order. */
  public static byte[] encode(byte[] program, KernelSource... caps) {
    MessageBuilder message = new MessageBuilder();
    SystemManifest.Builder manifest = message.initRoot(SystemManifest.factory);
    manifest.setMemoryBytes(256 << 20);
    manifest.setRevision((short) 1);
    manifest.setPidMax(32768);
    var init = manifest.initInit();
    init.setName("init");
    init.setBinary(PROGRAM);
    var list = init.initCaps(caps.length);
    for (int i = 0; i < caps.length; i++) {
      list.get(i).setName(caps[i].name());
      list.get(i).setKernel(caps[i]);
    }
    return BootImage.encode(
        Messages.toBytes(message),
        new TreeMap<>(Map.of(PROGRAM, PackagedFile.plain(program))),
        new byte[0],
        new byte[0]);
  }

  public static Kernel boot(byte[] program, KernelSource... caps) throws BootException {
    return boot(BootImage.parse(encode(program, caps)));
  }

  public static Kernel boot(BootImage image) throws BootException {
    return Kernel.boot(image, new BootOptions(1, SILENT, List.of()));
  }

  /** Runs for at most a few slices, then halts the machine and checks that nothing is left. */
  public static void runBriefly(Kernel kernel) {
    for (int i = 0; i < 200 && kernel.ending() == null && kernel.now() < 2_000_000; i++) {
      kernel.step();
    }
    halt(kernel);
  }

  public static void halt(Kernel kernel) {
    GuestProcess init = kernel.processes().find(1);
    if (init != null) {
      kernel.kill(init);
    }
    assertThat(kernel.processes().all()).isEmpty();
    assertThat(kernel.leaks()).isEmpty();
  }
}
