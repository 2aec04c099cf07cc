package dev.capvm.debugger.gdb;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.capvm.debugger.console.Host;
import dev.capvm.debugger.console.Shell;
import dev.capvm.debugger.engine.DebugException;
import dev.capvm.debugger.engine.Edit;
import dev.capvm.debugger.engine.Engine;
import dev.capvm.debugger.engine.Point;
import dev.capvm.debugger.engine.ThreadId;
import dev.capvm.kernel.elf.Segment;
import dev.capvm.kernel.process.Task;
import dev.capvm.kernel.process.ThreadLocals;
import dev.capvm.machine.Permissions;
import dev.capvm.machine.Register;
import dev.capvm.schema.dynamic.Catalog;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.util.Arrays;
import java.util.List;
import java.util.Objects;
import java.util.function.Function;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.IntStream;

/** Answers the packets of one connection. */
final class Stub {
  private static final String FEATURES =
      "PacketSize=%x;QStartNoAckMode+;multiprocess+;swbreak+;hwbreak+;exec-events+;no-resumed+;"
              .formatted(Wire.MAX_PACKET)
          + "ReverseStep+;ReverseContinue+;vContSupported+;qXfer:features:read+;"
          + "qXfer:threads:read+;qXfer:auxv:read+;qXfer:exec-file:read+";
  private static final Pattern NAMED =
      Pattern.compile("([qQv][A-Za-z]+\\??|.)[:;,]?(.*)", Pattern.DOTALL);
  private static final ThreadId ANY = new ThreadId(0, 0);

  private final Engine engine;
  private final Connection connection;
  private final Inferiors inferiors;
  private final ProgramFiles files;
  private final Resumer resumer;
  private final Shell monitor;
  private final Selection selection;

  /** The thread that registers, memory and breakpoints belong to. */
  private ThreadId selected;

  /** The threads that the packets older than {@code vCont} resume. */
  private ThreadId resumed = ANY;

  private boolean advised;

  Stub(Engine engine, Connection connection, Catalog catalog, Host.Dumper dumper) {
    this.engine = engine;
    this.connection = connection;
    inferiors = new Inferiors(engine);
    files = new ProgramFiles(inferiors);
    resumer = new Resumer(engine, inferiors, catalog, connection::print);
    monitor = Shell.forLooking(engine, catalog, new Host(connection::print, dumper));
    selected = engine.focus();
    selection = new Selection(selected);
  }

  /** Serves until GDB has hung up or has no inferior left, then takes away all its points. */
  void serve() {
    while (!inferiors.all().isEmpty()) {
      String packet = connection.receive().orElse(null);
      if (packet == null) {
        break;
      }
      try {
        connection.send(answer(packet));
      } catch (IllegalArgumentException | DebugException refused) {
        connection.send(Wire.ERROR);
      }
    }
    inferiors.all().forEach(inferior -> inferiors.remove(inferior.pid));
    resumer.close();
  }

  private String answer(String packet) {
    Matcher parts = NAMED.matcher(packet);
    if (!parts.matches()) {
      return Wire.UNSUPPORTED;
    }
    String rest = parts.group(2);
    return switch (parts.group(1)) {
      case "qSupported" -> FEATURES;
      case "QStartNoAckMode" -> ok(connection::stopAcknowledging);
      case "!", "qSymbol" -> Wire.OK;
      case "qAttached" -> "1"; // So that leaving GDB detaches, and does not kill.
      case "qC" -> "QC" + Wire.thread(selected);
      case "qXfer" -> transfer(Wire.fields(rest, ":,", 5));
      case "vFile" -> files.answer(rest);
      case "qRcmd" -> ok(() -> monitor(Wire.text(rest)));
      case "qGetTLSAddr" -> threadLocal(Wire.fields(rest, ",", 3));
      case "H" -> ok(() -> select(rest));
      case "T" -> ok(() -> confirm(Wire.thread(rest)));
      case "g" -> readRegisters(IntStream.range(0, RegisterFile.count()));
      case "p" -> readRegisters(IntStream.of(Wire.small(rest)));
      case "G" -> ok(() -> writeRegisters(Wire.bytes(rest)));
      case "P" -> ok(() -> writeRegister(Wire.fields(rest, "=", 2)));
      case "m" -> readMemory(Wire.fields(rest, ",", 2));
      case "M" -> ok(() -> writeMemory(Wire.fields(rest, ",:", 3), Wire::bytes));
      case "X" -> ok(() -> writeMemory(Wire.fields(rest, ",:", 3), Wire::unescape));
      case "Z" -> ok(() -> insert(rest));
      case "z" -> ok(() -> remove(rest));
      case "?" -> stopped(resumer.status());
      case "vCont?" -> "vCont;c;C;s;S";
      case "vCont" -> stopped(resume(rest));
      case "c", "s" -> rest.isEmpty() ? stopped(resumeOld(packet.equals("s"))) : Wire.ERROR;
      case "b" -> rest.matches("[cs]") ? reverse(rest.equals("s")) : Wire.UNSUPPORTED;
      case "D" -> ok(() -> pids(rest).forEach(inferiors::detach));
      case "vKill", "k" -> ok(() -> pids(rest).forEach(this::kill));
      default -> Wire.UNSUPPORTED;
    };
  }

  private static String ok(Runnable action) {
    action.run();
    return Wire.OK;
  }

  /** OBJECT:read:ANNEX:OFFSET,LENGTH. */
  private String transfer(String[] fields) {
    String annex = fields[2];
    byte[] all =
        switch (fields[0] + ":" + fields[1]) {
          case "features:read" -> annex.equals("target.xml") ? description() : null;
          case "threads:read" -> inferiors.threadList();
          case "auxv:read" -> inferiors.get(selected.pid()).auxiliaryVector();
          case "exec-file:read" ->
              ProgramFiles.pathOf(
                      inferiors.get(annex.isEmpty() ? selected.pid() : Wire.small(annex)))
                  .getBytes(UTF_8);
          default -> null;
        };
    if (all == null) {
      return Wire.UNSUPPORTED;
    }
    byte[] part = Wire.part(all, fields[3], fields[4]);
    return (Wire.number(fields[3]) + part.length < all.length ? "m" : "l") + Wire.escape(part);
  }

  private static byte[] description() {
    try (InputStream xml = Stub.class.getResourceAsStream("target.xml")) {
      return Objects.requireNonNull(xml).readAllBytes();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  private void monitor(String line) {
    try {
      monitor.execute(line.isBlank() ? "help" : line);
    } catch (DebugException e) {
      connection.print(String.valueOf(e.getMessage()));
    }
  }

  /** THREAD,OFFSET,MODULE. On x86-64, a program's variables end where FS points. */
  private String threadLocal(String[] fields) {
    Task task = living(Wire.thread(fields[0]));
    Segment tls = task.process().space().program().elf().tls();
    if (tls == null) {
      return Wire.ERROR;
    }
    long start = task.context().get(Register.FS_BASE) - ThreadLocals.blockBytes(tls);
    return Long.toHexString(start + Wire.number(fields[1]));
  }

  private void select(String request) {
    if (request.startsWith("g")) {
      selected = inferiors.resolve(Wire.thread(request.substring(1)), selected);
    } else if (request.startsWith("c")) {
      resumed = Wire.thread(request.substring(1));
    } else {
      throw new IllegalArgumentException(request);
    }
  }

  private void confirm(ThreadId thread) {
    if (!inferiors.has(thread)) {
      throw new IllegalArgumentException("no thread " + thread);
    }
    selection.mentioned(thread);
  }

  private Task living(ThreadId thread) {
    Task task = thread.in(engine.kernel());
    if (task == null) {
      throw new IllegalArgumentException("no thread " + thread);
    }
    return task;
  }

  private String readRegisters(IntStream numbers) {
    selection.mentioned(selected);
    Task task = selected.in(engine.kernel());
    return numbers
        .mapToObj(n -> Wire.hex(RegisterFile.read(task, n)))
        .collect(Collectors.joining());
  }

  private void writeRegister(String[] fields) {
    RegisterFile.write(living(selected), Wire.small(fields[0]), Wire.bytes(fields[1]))
        .ifPresent(engine::edit);
  }

  private void writeRegisters(byte[] all) {
    if (all.length != IntStream.range(0, RegisterFile.count()).map(RegisterFile::size).sum()) {
      throw new IllegalArgumentException("not a whole set of registers");
    }
    for (int number = 0, at = 0; at < all.length; at += RegisterFile.size(number++)) {
      byte[] value = Arrays.copyOfRange(all, at, at + RegisterFile.size(number));
      RegisterFile.write(living(selected), number, value).ifPresent(engine::edit);
    }
  }

  private String readMemory(String[] fields) {
    selection.mentioned(selected);
    int length = Math.min(Wire.small(fields[1]), Wire.MAX_PACKET / 2);
    byte[] bytes =
        inferiors.get(selected.pid()).read(engine.kernel(), Wire.number(fields[0]), length);
    return bytes.length == 0 ? Wire.ERROR : Wire.hex(bytes);
  }

  private void writeMemory(String[] fields, Function<String, byte[]> decoder) {
    byte[] bytes = decoder.apply(fields[2]);
    if (bytes.length != Wire.small(fields[1])) {
      throw new IllegalArgumentException("the length is not the data's");
    }
    engine.edit(new Edit.Memory(selected.pid(), Wire.number(fields[0]), bytes));
  }

  /** TYPE,ADDRESS,LENGTH. Asking twice is harmless, as the protocol requires. */
  private void insert(String request) {
    Inferior inferior = inferiors.get(selected.pid());
    String[] fields = Wire.fields(request, ",", 3);
    long address = Wire.number(fields[1]);
    int length = Wire.small(fields[2]);
    Point point =
        switch (fields[0]) {
          case "0", "1" ->
              new Point.Break(
                  process -> inferior.describes(process) ? List.of(address) : List.of());
          case "2" -> new Point.Watch(inferior.pid, address, length, Permissions.WRITE);
          case "3" -> new Point.Watch(inferior.pid, address, length, Permissions.READ);
          case "4" ->
              new Point.Watch(inferior.pid, address, length, Permissions.READ | Permissions.WRITE);
          default -> throw new IllegalArgumentException(request);
        };
    if (!inferior.points.containsKey(request)) {
      engine.add(point);
      inferior.points.put(request, point);
    }
  }

  private void remove(String request) {
    Point point = inferiors.get(selected.pid()).points.remove(request);
    if (point != null) {
      engine.remove(point);
    }
  }

  /** Signals in the actions are dropped: guests have none. */
  private String resume(String request) {
    String[] actions = request.split(";", -1);
    ThreadId stepper = null;
    ThreadId target = ANY;
    for (String action : actions) {
      String[] parts = action.split(":", 2);
      if (!parts[0].matches("[cs]|[CS]\\p{XDigit}{2}")) {
        throw new IllegalArgumentException(action);
      }
      target = parts.length == 1 ? ANY : Wire.thread(parts[1]);
      if (stepper == null && parts[0].matches("[sS].*")) {
        stepper = inferiors.resolve(target, selection.likely());
      }
    }
    if (target.pid() != 0 && target.thread() == 0 && inferiors.all().size() > 1 && !advised) {
      advised = true;
      connection.print(
          "capvm: all processes run together; tell GDB so with: set schedule-multiple on");
    }
    boolean alone = actions.length == 1 && target.thread() != 0;
    return resumer.forward(stepper, alone ? inferiors.resolve(target, selection.likely()) : null);
  }

  private String resumeOld(boolean step) {
    return resumer.forward(step ? stepper() : null, null);
  }

  private String reverse(boolean step) {
    if (!step) {
      // If the decoy was the stepping thread after all, GDB waits for a signal handler to return.
      return stopped(selection.isAsking() ? resumer.returnFromSignal() : resumer.backward(null));
    }
    List<ThreadId> threads =
        inferiors.all().stream().flatMap(inferior -> inferiors.threads(inferior).stream()).toList();
    ThreadId decoy = resumed.equals(ANY) ? selection.decoy(threads).orElse(null) : null;
    if (decoy == null) {
      return stopped(resumer.backward(stepper()));
    }
    selected = decoy;
    selection.signalled(decoy);
    return resumer.harmlessSignal(decoy);
  }

  private ThreadId stepper() {
    return inferiors.resolve(resumed, selection.likely());
  }

  private String stopped(String reply) {
    selected = resumer.reported();
    selection.stoppedIn(selected);
    return reply;
  }

  /** The inferior that a packet names, or else all. */
  private List<Integer> pids(String hex) {
    return hex.isEmpty()
        ? inferiors.all().stream().map(inferior -> inferior.pid).toList()
        : List.of(inferiors.get(Wire.small(hex)).pid);
  }

  private void kill(int pid) {
    inferiors.remove(pid);
    engine.edit(new Edit.Kill(pid));
  }
}
