package dev.capvm.debugger.console;

import dev.capvm.debugger.engine.DebugException;
import dev.capvm.debugger.engine.Engine;
import dev.capvm.debugger.snapshot.Snapshot;
import dev.capvm.debugger.text.Words;
import dev.capvm.debugger.trace.Narrator;
import dev.capvm.debugger.trace.TraceLine;
import dev.capvm.debugger.view.View;
import dev.capvm.debugger.view.ViewException;
import dev.capvm.debugger.view.Views;
import dev.capvm.kernel.process.Task;
import dev.capvm.schema.dynamic.Catalog;
import java.util.ArrayList;
import java.util.List;

/** The commands that show the machine as a whole, and move nothing. */
final class Looks {
  private final Engine engine;
  private final Names names;
  private final Narrator narrator;
  private final Host host;

  Looks(Engine engine, Names names, Catalog catalog, Host host) {
    this.engine = engine;
    this.names = names;
    this.narrator = new Narrator(catalog);
    this.host = host;
  }

  List<Command> commands() {
    List<Command> commands = new ArrayList<>();
    commands.add(
        Command.of("trace [COUNT]", "the last calls and events, numbered for goto", this::trace));
    for (View view : Views.all()) {
      commands.add(
          Command.of(view.usage(), view.summary(), arguments -> show(view, arguments.words())));
    }
    commands.add(Command.of("dump FILE", "write the machine for capvm inspect", this::dump));
    return commands;
  }

  /** The short form of {@code read}, which needs a focus. */
  Command memory() {
    return Command.of(
            "memory ADDRESS [LENGTH] [in PROCESS]",
            "memory, in hexadecimal and as text",
            this::memory)
        .alias("x")
        .explain("ADDRESS is a number, a register or a symbol, with an optional offset: rsp+8.");
  }

  private void memory(Arguments arguments) {
    Task task = names.scope(arguments);
    String address = Words.hex(names.address(arguments.get(0), task));
    String length = arguments.has(1) ? arguments.get(1) : "64";
    show(
        Views.named("read").orElseThrow(),
        List.of(String.valueOf(task.process().pid()), address, length));
  }

  private void trace(Arguments arguments) {
    List<TraceLine> lines = engine.trace();
    int count = arguments.count(0, 20, 1000);
    lines.stream()
        .skip(Math.max(0, lines.size() - count))
        .map(narrator::numbered)
        .forEach(host::say);
  }

  private void show(View view, List<String> arguments) {
    try {
      host.say(view.text(Snapshot.of(engine.kernel()), arguments).stripTrailing());
    } catch (ViewException e) {
      throw new DebugException(String.valueOf(e.getMessage()));
    }
  }

  private void dump(Arguments arguments) {
    host.dumper().dump(engine.kernel(), arguments.get(0));
    host.say("wrote " + Words.safe(arguments.get(0)));
  }
}
