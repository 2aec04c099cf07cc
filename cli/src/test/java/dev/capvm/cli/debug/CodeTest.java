package dev.capvm.cli.debug;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.github.icedland.iced.x86.Instruction;
import com.github.icedland.iced.x86.Mnemonic;
import dev.capvm.debugger.engine.Engine;
import dev.capvm.debugger.engine.Point;
import dev.capvm.debugger.engine.StepMode;
import dev.capvm.inspect.code.DebugInfo;
import dev.capvm.inspect.code.Disassembler;
import dev.capvm.inspect.code.Symbols;
import dev.capvm.inspect.code.Unwinder;
import dev.capvm.kernel.process.GuestThread;
import dev.capvm.machine.Register;
import java.io.IOException;
import java.nio.file.Files;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.Random;
import java.util.regex.Pattern;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class CodeTest {
  /** The oracle is a stack of return addresses, kept by watching each call and return. */
  @ParameterizedTest
  @ValueSource(strings = {"debug-subject", "debug-pie", "debug-bare"})
  void backtraceIsRightAtEveryInstruction(String guest) {
    try (Engine engine = new Subject().debug(Subject.guest(guest))) {
      Deque<Long> returns = new ArrayDeque<>();
      int deepest = 0;
      while (engine.focus().in(engine.kernel()) != null) {
        GuestThread thread = engine.focusedThread();
        long rip = thread.context().get(Register.RIP);
        List<Long> callers =
            engine.backtrace(thread, 64).stream().skip(1).map(Unwinder.Frame::pc).toList();
        assertThat(callers)
            .as(engine.programs().of(thread.process()).symbols().describe(rip))
            .containsExactlyElementsOf(returns);

        Instruction next = Disassembler.decode(thread.process().space().pager().peek(rip, 15), rip);
        if (next.getMnemonic() == Mnemonic.CALL) {
          returns.push(next.getNextIP());
        } else if (next.getMnemonic() == Mnemonic.RET) {
          returns.pop();
        }
        deepest = Math.max(deepest, returns.size());
        engine.step(StepMode.THREAD);
      }
      assertThat(deepest).isGreaterThan(5);
    }
  }

  @ParameterizedTest
  @ValueSource(strings = {"debug-subject", "debug-pie", "debug-bare"})
  void sourceLinesAreThoseThatGdbFinds(String guest) throws IOException, InterruptedException {
    DebugInfo info = new DebugInfo(Files.readAllBytes(Subject.guest(guest)), 0);
    List<String> command =
        new ArrayList<>(List.of("gdb", "-nx", "-batch", Subject.guest(guest).toString()));
    List<String> ours = new ArrayList<>();
    for (String function : List.of("leaf", "bump", "descend", "work", "spin")) {
      Symbols.Symbol symbol = info.symbols().named(function).orElseThrow();
      for (long at = symbol.address(); at < symbol.address() + symbol.size(); at += 3) {
        command.addAll(List.of("-ex", "info line *" + at));
        ours.add(info.lines().at(at).orElseThrow().toString());
      }
    }
    Process gdb = new ProcessBuilder(command).redirectErrorStream(true).start();
    String said = new String(gdb.getInputStream().readAllBytes(), UTF_8);
    assertThat(gdb.waitFor()).isZero();

    assertThat(
            Pattern.compile("Line (\\d+) of \".*/(.*?)\"")
                .matcher(said)
                .results()
                .map(line -> line.group(2) + ":" + line.group(1)))
        .containsExactlyElementsOf(ours);
  }

  @Property(tries = 40, seed = "7")
  void damagedTablesGiveShorterAnswersAndNoFailure(@ForAll long seed) throws IOException {
    byte[] file = Files.readAllBytes(Subject.OPTIMIZED);
    Random random = new Random(seed);
    try (Engine engine = new Subject().debug(Subject.OPTIMIZED)) {
      engine.add(Point.Break.at(engine.focus().pid(), Subject.address(engine, "leaf")));
      engine.proceed();
      GuestThread thread = engine.focusedThread();
      long rip = thread.context().get(Register.RIP);
      for (int round = 0; round < 10; round++) {
        // The section headers, which come last, are spared so that the tables are still found.
        random.ints(300, 64, file.length - 4096).forEach(at -> file[at] = (byte) random.nextInt());
        DebugInfo info = new DebugInfo(file, 0);

        assertThat(
                new Unwinder(info, thread.process().space().pager()).frames(thread.context(), 16))
            .first()
            .extracting(Unwinder.Frame::pc)
            .isEqualTo(rip);
        assertThat(info.lines().at(rip).toString()).doesNotContainPattern("\\p{Cntrl}");
      }
    }
  }
}
