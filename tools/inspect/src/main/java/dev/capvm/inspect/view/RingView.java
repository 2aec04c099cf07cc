package dev.capvm.inspect.view;

import dev.capvm.common.text.Text;
import dev.capvm.inspect.snapshot.ProcessEntry;
import dev.capvm.inspect.snapshot.ProcessMemory;
import dev.capvm.inspect.snapshot.ThreadEntry;
import dev.capvm.kernel.ring.Ring.Completion;
import dev.capvm.kernel.ring.Ring.Submission;
import dev.capvm.schema.abi.AbiSchemas;
import dev.capvm.schema.abi.RingConstants;
import dev.capvm.schema.abi.RingError;
import dev.capvm.schema.dynamic.Decoder;
import dev.capvm.schema.dynamic.Limits;
import dev.capvm.schema.model.Schemas;
import dev.capvm.schema.model.StructDecl;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * What is in a thread's ring, and what the kernel has taken from it and not completed. Messages are
 * decoded from the guest's buffers as those are now.
 */
final class RingView {
  private final Query query;
  private final ProcessEntry process;
  private final ProcessMemory memory;

  private RingView(Query query, ProcessEntry process) {
    this.query = query;
    this.process = process;
    this.memory = new ProcessMemory(query.snapshot(), process);
  }

  static Rows ring(Query query) throws ViewException {
    List<ProcessEntry> processes = query.processesWithMemory(0);
    int wanted = query.has(1) ? query.number(1, "thread", Integer.MAX_VALUE) : 0;
    if (wanted != 0
        && query.snapshot().threads(processes.get(0)).noneMatch(thread -> thread.id() == wanted)) {
      int pid = processes.get(0).pid();
      throw new ViewException(
          query.label(pid) + " has no thread " + wanted, "list them with: threads " + pid);
    }
    return Rows.of(
        processes,
        process ->
            query
                .snapshot()
                .threads(process)
                .filter(thread -> wanted == 0 || thread.id() == wanted)
                .mapMulti(new RingView(query, process)::rows));
  }

  private void rows(ThreadEntry thread, Consumer<Row> sink) {
    ThreadEntry.Queues ring = thread.ring();
    if (ring.isCorrupt()) {
      sink.accept(
          start(thread, "corrupt")
              .add("user_data", null)
              .add("op", null)
              .add("slot", null)
              .add("detail", "the guest wrote impossible indexes"));
    }
    for (Completion completion : ring.completions()) {
      Submission entry =
          ring.consumed().stream()
              .filter(old -> old.userData() == completion.userData())
              .reduce((older, newer) -> newer)
              .orElse(null);
      sink.accept(
          row(thread, "completed", completion.userData(), entry)
              .data("result", completion.result())
              .add(
                  "detail",
                  (entry == null || entry.opcode() != Submission.CALL ? "" : method(entry) + " = ")
                      + outcome(completion, entry)));
    }
    for (ThreadEntry.Operation operation : thread.operations()) {
      Submission entry = operation.submission();
      String call = describe(entry);
      String verb = entry.opcode() == Submission.RECV ? "ready for " : "waits for ";
      sink.accept(
          row(thread, "pending", entry.userData(), entry)
              .add("detail", (call.isEmpty() ? "" : call + " ") + verb + operation.what()));
    }
    for (Submission entry : ring.submitted()) {
      sink.accept(row(thread, "submitted", entry.userData(), entry).add("detail", describe(entry)));
    }
  }

  private Row start(ThreadEntry thread, String stage) {
    return new Row().add("pid", process.pid()).add("thread", thread.id()).add("stage", stage);
  }

  private Row row(ThreadEntry thread, String stage, long userData, @Nullable Submission entry) {
    Row row = start(thread, stage).hex("user_data", userData);
    if (entry == null) {
      return row.add("op", null).add("slot", null);
    }
    return row.add("op", Text.opcode(entry.opcode()).orElse("" + entry.opcode()))
        .add("slot", entry.cap() == 0 ? null : entry.cap() & 0xffff_ffffL)
        .data("cap", Text.hex(entry.cap()))
        .data("method", entry.opcode() == Submission.CALL ? method(entry) : null);
  }

  private String method(Submission entry) {
    return query.catalog().methodName(entry.subject(), entry.method());
  }

  private String describe(Submission entry) {
    if (!entry.isWellFormed()) {
      return "malformed";
    } else if (entry.opcode() == Submission.RETURN) {
      return (entry.isException() ? "an exception" : "an answer")
          + " to call "
          + Long.toUnsignedString(entry.subject())
          + ", "
          + entry.length()
          + " bytes";
    } else if (entry.opcode() != Submission.CALL) {
      return "";
    }
    return method(entry)
        + query
            .catalog()
            .method(entry.subject(), entry.method())
            .map(method -> method.decodeParams(message(entry.address(), entry.length())).text())
            .orElse("(" + entry.length() + " bytes)");
  }

  private String outcome(Completion completion, @Nullable Submission entry) {
    if (completion.result() < 0) {
      long code = -(long) completion.result();
      return "error "
          + (code < RingError._NOT_IN_SCHEMA.ordinal()
              ? ViewText.of(RingError.values()[(int) code])
              : code);
    }
    boolean raised = (completion.flags() & Completion.EXCEPTION) != 0;
    String plain = (raised ? "an exception, " : "ok, ") + completion.result() + " bytes";
    if (entry == null) {
      return plain;
    }
    ByteBuffer message = message(entry.resultAddress(), completion.result());
    if (raised) {
      Schemas own = AbiSchemas.load();
      return "exception "
          + Decoder.decode(
                  own, (StructDecl) own.find("CapException").orElseThrow(), message, Limits.DEFAULT)
              .text();
    }
    return query
        .catalog()
        .method(entry.subject(), entry.method())
        .filter(method -> entry.opcode() == Submission.CALL)
        .map(method -> method.decodeResults(message).text())
        .orElse(plain);
  }

  private ByteBuffer message(long address, long length) {
    return ByteBuffer.wrap(
        memory.read(address, (int) Math.min(length, RingConstants.MAX_MESSAGE_BYTES)));
  }
}
