package dev.capvm.replay;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.capvm.kernel.BootOptions;
import dev.capvm.kernel.Kernel;
import dev.capvm.kernel.boot.BootException;
import dev.capvm.kernel.boot.BootImage;
import dev.capvm.kernel.event.Event;
import dev.capvm.kernel.event.Observer;
import dev.capvm.kernel.process.GuestProcess;
import dev.capvm.kernel.service.ConsoleDevice;
import dev.capvm.manifest.BootFailure;
import dev.capvm.schema.abi.Console;
import dev.capvm.schema.abi.SystemManifest;
import dev.capvm.schema.wire.Messages;
import java.io.ByteArrayOutputStream;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.capnproto.MessageBuilder;

/**
 * Finds what must fail at boot, by booting. The built-in init starts every service as usual, and
 * each is stopped before its first instruction. So the answer comes from the kernel's own checks,
 * and there is no second list of rules that could fall behind them.
 */
public final class TrialBoot implements ConsoleDevice, Observer {
  private static final Pattern COMPLAINT = Pattern.compile("init: (cannot \\w+ ([^ :]+): .*|.*)");

  private final ByteArrayOutputStream line = new ByteArrayOutputStream();
  private final List<Integer> unstopped = new ArrayList<>();
  private final List<BootFailure> failures = new ArrayList<>();
  private boolean hasServices;

  /** Whether, in a true run, some service would have had the CPU by now, and might have ended. */
  private boolean servicesCouldHaveRun;

  private TrialBoot() {}

  /**
   * What goes wrong. Without {@code runsInit}, init is only loaded, as it is the user's program.
   */
  public static List<BootFailure> of(BootImage image, boolean runsInit) {
    TrialBoot trial = new TrialBoot();
    try (Kernel kernel =
        Kernel.boot(withoutMain(image), new BootOptions(0, trial, List.of(trial)))) {
      while (runsInit && kernel.ending() == null) {
        kernel.step();
        trial.stopServices(kernel);
      }
    } catch (BootException e) {
      return List.of(new BootFailure("", String.valueOf(e.getMessage()), true));
    }
    return trial.failures;
  }

  /** Init gives up as soon as the main service cannot start, which would hide later failures. */
  private static BootImage withoutMain(BootImage image) throws BootException {
    MessageBuilder message = new MessageBuilder();
    message.setRoot(SystemManifest.factory, image.manifest());
    message.getRoot(SystemManifest.factory).getServices().forEach(each -> each.setMain(false));
    return BootImage.of(Messages.toBytes(message), image.files(), image.schemas(), new byte[0]);
  }

  private void stopServices(Kernel kernel) {
    for (int pid : unstopped) {
      GuestProcess process = kernel.processes().find(pid);
      if (process != null) {
        process.setStopped(true);
      }
    }
    unstopped.clear();
  }

  @Override
  public boolean wantsTraffic() {
    return true;
  }

  @Override
  public void on(Event event) {
    if (event instanceof Event.Spawned && event.process().parentPid() != 0) {
      unstopped.add(event.process().pid());
      hasServices = true;
    } else if (event instanceof Event.Dispatched) {
      servicesCouldHaveRun = hasServices;
    }
  }

  @Override
  public void write(Console.Stream stream, byte[] bytes) {
    for (byte next : bytes) {
      if (next == '\n') {
        note(line.toString(UTF_8));
        line.reset();
      } else {
        line.write(next);
      }
    }
  }

  private void note(String said) {
    Matcher complaint = COMPLAINT.matcher(said);
    if (complaint.matches()) {
      // What an earlier service gives back by ending can make room for a later one.
      boolean isCertain = !servicesCouldHaveRun || !said.contains("the machine's");
      String service = Objects.requireNonNullElse(complaint.group(2), "");
      failures.add(new BootFailure(service, complaint.group(1), isCertain));
    }
  }

  @Override
  public byte[] read(Request request, long now, long idleNanoseconds) {
    return new byte[0];
  }
}
