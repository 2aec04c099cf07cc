package dev.capvm.debugger.engine;

import static org.assertj.core.api.Assertions.assertThat;

import com.github.icedland.iced.x86.Instruction;
import com.github.icedland.iced.x86.Mnemonic;
import dev.capvm.debugger.Subject;
import dev.capvm.inspect.code.DebugInfo;
import dev.capvm.inspect.code.Disassembler;
import dev.capvm.inspect.code.ProcessCode;
import dev.capvm.inspect.code.Unwinder;
import dev.capvm.kernel.process.GuestThread;
import dev.capvm.machine.Register;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.Random;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Unwinding the stacks of threads that the engine has stopped. */
class BacktraceTest {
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
            .as(engine.programs().of(thread.process()).describe(rip))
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

  /** This checks the tables that the build makes for musl, and those of the layer's entry. */
  @Test
  void backtraceIsRightAtEveryInstructionOfMuslAndTheLayer(@TempDir Path folder) throws Exception {
    String source =
        """
        #include <stdio.h>
        #include <stdlib.h>
        #include <string.h>
        int main(void) {
          char text[] = "dcba";
          qsort(text, 2, 2, (int (*)(const void *, const void *))strcmp);
          return printf("%s %.1f\\n", text, 2.5);
        }
        """;
    Files.writeString(folder.resolve("walk.c"), source);
    String cc = Subject.ROOT.resolve("userland/target/sdk/bin/cc").toString();
    ProcessBuilder build = new ProcessBuilder(cc, "walk.c", "-o", "walk");
    assertThat(build.directory(folder.toFile()).inheritIO().start().waitFor()).isZero();
    try (Engine engine = new Subject().debug(folder.resolve("walk"))) {
      engine.add(Point.Break.at(engine.focus().pid(), Subject.address(engine, "main")));
      engine.proceed();
      Deque<Long> returns = new ArrayDeque<>(callers(engine));
      int syscalls = 0;
      for (int outside = returns.size(); returns.size() >= outside; ) {
        GuestThread thread = engine.focusedThread();
        long rip = thread.context().get(Register.RIP);
        assertThat(callers(engine))
            .as(engine.programs().of(thread.process()).describe(rip))
            .containsExactlyElementsOf(returns);

        Instruction next = Disassembler.decode(thread.process().space().pager().peek(rip, 15), rip);
        engine.step(StepMode.THREAD);
        long now = engine.focusedThread().context().get(Register.RIP);
        boolean entersLayer = now == Subject.address(engine, "syscall_entry");
        syscalls += entersLayer ? 1 : 0;
        if (next.getMnemonic() == Mnemonic.CALL || entersLayer) {
          returns.push(next.getNextIP());
        } else if (now == returns.element()) {
          returns.pop();
        }
      }
      assertThat(syscalls).isPositive();
    }
  }

  private static List<Long> callers(Engine engine) {
    return engine.backtrace(engine.focusedThread(), 64).stream()
        .skip(1)
        .map(Unwinder.Frame::pc)
        .toList();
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
        ProcessCode info = new ProcessCode(new DebugInfo(file, 0));

        assertThat(
                new Unwinder(info, thread.process().space().pager()).frames(thread.context(), 16))
            .first()
            .extracting(Unwinder.Frame::pc)
            .isEqualTo(rip);
        assertThat(info.image().lines().at(rip).toString()).doesNotContainPattern("\\p{Cntrl}");
      }
    }
  }
}
