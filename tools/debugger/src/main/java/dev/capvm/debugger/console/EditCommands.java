package dev.capvm.debugger.console;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.capvm.debugger.engine.DebugException;
import dev.capvm.debugger.engine.Edit;
import dev.capvm.debugger.engine.Engine;
import dev.capvm.kernel.process.GuestThread;
import dev.capvm.machine.Register;
import java.util.HexFormat;
import java.util.List;
import java.util.function.Consumer;

/** The commands that change a run: its registers, its memory and its input. */
final class EditCommands {
  private static final String FUTURE =
      """
      Going back past this point undoes the change, and coming forward makes it again. Whatever had
      happened after this point is forgotten, with its input and its later changes.
      """;

  private final Engine engine;
  private final NameResolver names;
  private final TypedInput input;
  private final Consumer<String> out;

  EditCommands(Engine engine, NameResolver names, TypedInput input, Consumer<String> out) {
    this.out = out;
    this.engine = engine;
    this.names = names;
    this.input = input;
  }

  List<Command> commands() {
    return List.of(
        Command.of("set REGISTER VALUE", "change a register", this::set).explain(FUTURE),
        Command.of("write ADDRESS BYTES [in PROCESS]", "change memory", this::write)
            .explain(
                "BYTES is text, or hexadecimal such as hex:2a00. Code can be written too.\n"
                    + FUTURE),
        Command.of(
            "input [TEXT...]",
            "give the guests a line of console input",
            arguments -> input.add((arguments.text() + "\n").getBytes(UTF_8))),
        Command.of("eof", "end the guests' console input", unused -> input.add(new byte[0])));
  }

  private void set(CommandArguments arguments) {
    String name = arguments.get(0);
    Register register =
        NameResolver.register(name)
            .orElseThrow(
                () ->
                    CommandArguments.unknown(
                        "register", name, NameResolver.registers(), "see registers"));
    long value = names.address(arguments.get(1), engine.focusedThread());
    edit(new Edit.Word(engine.focus(), register, value));
  }

  private void write(CommandArguments arguments) {
    GuestThread thread = names.scope(arguments);
    long address = names.address(arguments.get(0), thread);
    edit(new Edit.Memory(thread.process().pid(), address, bytes(arguments.get(1))));
  }

  private void edit(Edit edit) {
    boolean hadFuture = engine.isInThePast();
    engine.edit(edit);
    if (hadFuture && !engine.isInThePast()) {
      out.accept("the run takes a new course from here; what had come later is forgotten");
    }
  }

  private static byte[] bytes(String word) {
    if (!word.startsWith("hex:")) {
      return word.getBytes(UTF_8);
    }
    try {
      return HexFormat.of().parseHex(word, "hex:".length(), word.length());
    } catch (IllegalArgumentException e) {
      throw new DebugException(
          CommandArguments.quote(word) + " needs two hexadecimal digits for each byte");
    }
  }
}
