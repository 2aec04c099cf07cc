package dev.capvm.debugger.console;

import com.github.icedland.iced.x86.Instruction;
import dev.capvm.common.text.Text;
import dev.capvm.debugger.engine.Engine;
import dev.capvm.debugger.engine.ThreadId;
import dev.capvm.inspect.code.Backtrace;
import dev.capvm.inspect.code.Disassembler;
import dev.capvm.inspect.code.ProcessCode;
import dev.capvm.inspect.code.Symbols;
import dev.capvm.kernel.process.GuestProcess;
import dev.capvm.kernel.process.GuestThread;
import dev.capvm.machine.Register;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.ArrayDeque;
import java.util.Arrays;
import java.util.Deque;
import java.util.List;
import java.util.function.Consumer;
import java.util.stream.Collectors;
import java.util.stream.IntStream;

/** The commands that show a thread: its place, its stack, its code and its registers. */
final class CodeCommands {
  private static final int MAX_INSTRUCTIONS = 4096;
  private static final int SHOWN_BEFORE = 4;

  /** The names of the bits of RFLAGS, from bit 0. */
  private static final List<String> FLAGS =
      List.of("CF", "", "PF", "", "AF", "", "ZF", "SF", "TF", "IF", "DF", "OF");

  private final Engine engine;
  private final NameResolver names;
  private final Consumer<String> out;

  CodeCommands(Engine engine, NameResolver names, Consumer<String> out) {
    this.engine = engine;
    this.names = names;
    this.out = out;
  }

  List<Command> commands() {
    return List.of(
        Command.of("focus [PROCESS] [THREAD]", "choose the thread to look at and step", this::focus)
            .alias("thread", "process"),
        backtraceCommand(),
        Command.of("disassemble [ADDRESS] [COUNT] [in PROCESS]", "instructions", this::disassemble)
            .alias("dis"),
        Command.of("registers [PROCESS] [THREAD]", "the integer registers", this::registers)
            .alias("regs"),
        Command.of("fpu [PROCESS] [THREAD]", "the x87 and SSE registers", this::fpu));
  }

  Command backtraceCommand() {
    return Command.of(
            "backtrace [PROCESS] [THREAD]", "the functions that led here", this::backtrace)
        .alias("bt", "where");
  }

  /** Two lines: the thread and its source line, then its next instruction. */
  String where(GuestThread thread) {
    GuestProcess process = thread.process();
    long rip = thread.context().get(Register.RIP);
    return Text.process(process.info())
        + (thread.id() == 1 && process.threads().size() == 1 ? "" : " thread " + thread.id())
        + source(process, rip)
        + (thread.isBlocked() ? ", blocked" : "")
        + "\n"
        + listing(process, rip, rip);
  }

  private void focus(CommandArguments arguments) {
    GuestThread thread = names.thread(arguments);
    engine.focus(ThreadId.of(thread));
    out.accept(where(thread));
  }

  private void backtrace(CommandArguments arguments) {
    GuestThread thread = names.thread(arguments);
    ProcessCode info = engine.programs().of(thread.process());
    Backtrace.of(info, thread, Backtrace.MAX_FRAMES).lines().forEach(out);
    info.problem().ifPresent(out);
  }

  private String source(GuestProcess process, long address) {
    return engine
        .programs()
        .of(process)
        .at(address)
        .lines()
        .at(address)
        .map(line -> " at " + line)
        .orElse("");
  }

  private void disassemble(CommandArguments arguments) {
    GuestThread thread = names.scope(arguments);
    GuestProcess process = thread.process();
    long rip = thread.context().get(Register.RIP);
    long at = arguments.has(0) ? names.address(arguments.get(0), thread) : lead(process, rip);
    for (int left = arguments.count(1, 12, MAX_INSTRUCTIONS); left > 0; left--) {
      out.accept(listing(process, at, rip));
      if (process.space().areaAt(at) == null) {
        return;
      }
      at = decode(process, at).getNextIP();
    }
  }

  /** A few instructions before RIP. Only decoding from the function's start can find them. */
  private long lead(GuestProcess process, long rip) {
    Deque<Long> starts = new ArrayDeque<>();
    long at = engine.programs().of(process).symbolAt(rip).map(Symbols.Symbol::address).orElse(rip);
    for (int i = 0; at < rip && i < MAX_INSTRUCTIONS; i++, at = decode(process, at).getNextIP()) {
      starts.add(at);
      if (starts.size() > SHOWN_BEFORE) {
        starts.remove();
      }
    }
    return at == rip && !starts.isEmpty() ? starts.element() : rip;
  }

  private String listing(GuestProcess process, long address, long rip) {
    ProcessCode code = engine.programs().of(process);
    String place = (address == rip ? "=> " : "   ") + code.describe(address) + ":  ";
    if (process.space().areaAt(address) == null) {
      return place + "(not mapped)";
    }
    Instruction instruction = decode(process, address);
    long target =
        instruction.isIPRelativeMemoryOperand()
            ? instruction.ipRelativeMemoryAddress()
            : instruction.getNearBranchTarget();
    String name = code.symbolAt(target).map(symbol -> symbol.label(target)).orElse("").strip();
    return place + Disassembler.format(instruction) + (name.isEmpty() ? "" : "  <" + name + ">");
  }

  private static Instruction decode(GuestProcess process, long address) {
    byte[] bytes = process.space().pager().peek(address, Disassembler.MAX_INSTRUCTION_BYTES);
    // Padded, so that even at the end of memory an instruction has a length.
    return Disassembler.decode(Arrays.copyOf(bytes, Disassembler.MAX_INSTRUCTION_BYTES), address);
  }

  private void registers(CommandArguments arguments) {
    GuestThread thread = names.thread(arguments);
    ProcessCode code = engine.programs().of(thread.process());
    for (Register register : Register.values()) {
      long value = thread.context().get(register);
      String meaning =
          register == Register.RFLAGS
              ? flags(value)
              : code.symbolAt(value)
                  .map(symbol -> symbol.label(value))
                  .orElse(String.valueOf(value));
      out.accept(
          "%-8s %-18s %s".formatted(NameResolver.nameOf(register), Text.hex(value), meaning));
    }
  }

  private static String flags(long value) {
    return IntStream.range(0, FLAGS.size())
        .filter(bit -> (value >> bit & 1) != 0 && !FLAGS.get(bit).isEmpty())
        .mapToObj(FLAGS::get)
        .collect(Collectors.joining(" "));
  }

  private void fpu(CommandArguments arguments) {
    ByteBuffer image =
        ByteBuffer.wrap(names.thread(arguments).context().fxsave()).order(ByteOrder.LITTLE_ENDIAN);
    out.accept(
        "fctrl    0x%04x  fstat 0x%04x  mxcsr 0x%04x"
            .formatted(image.getShort(0), image.getShort(2), image.getInt(24)));
    for (int i = 0, at = 32; i < 8; i++, at += 16) {
      out.accept("st%-6d 0x%04x%016x".formatted(i, image.getShort(at + 8), image.getLong(at)));
    }
    for (int i = 0, at = 160; i < 16; i++, at += 16) {
      out.accept("xmm%-5d 0x%016x%016x".formatted(i, image.getLong(at + 8), image.getLong(at)));
    }
  }
}
