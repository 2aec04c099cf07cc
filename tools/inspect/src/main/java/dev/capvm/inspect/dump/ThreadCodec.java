package dev.capvm.inspect.dump;

import dev.capvm.inspect.snapshot.ThreadEntry;
import dev.capvm.kernel.ring.Ring;
import dev.capvm.kernel.ring.Ring.Completion;
import dev.capvm.kernel.ring.Ring.Submission;
import dev.capvm.machine.CpuContext;
import dev.capvm.machine.Register;
import dev.capvm.schema.abi.DumpRecord;
import java.nio.ByteBuffer;
import java.util.stream.IntStream;
import org.capnproto.PrimitiveList;

/** A thread's record, both ways. */
final class ThreadCodec {
  /** Above the machine's limit on outstanding calls, with a full ring besides. */
  private static final int MAX_OUTSTANDING = 1 << 19;

  private static final int MAX_PEERS = 64;

  private ThreadCodec() {}

  static void write(ThreadEntry thread, DumpRecord.Thread.Builder out) {
    out.setId(thread.id());
    out.setBlocked(thread.isBlocked());
    PrimitiveList.Long.Builder registers = out.initRegisters(thread.registers().size());
    for (int i = 0; i < registers.size(); i++) {
      registers.set(i, thread.registers().get(i));
    }
    byte[] fxsave = new byte[CpuContext.FXSAVE_BYTES];
    thread.fxsave().get(0, fxsave);
    out.setFxsave(fxsave);
    ThreadEntry.Queues ring = thread.ring();
    out.setRingAddress(ring.address());
    out.setRingCorrupt(ring.isCorrupt());
    Codecs.fill(out.initConsumed(ring.consumed().size()), ring.consumed(), ThreadCodec::write);
    Codecs.fill(out.initSubmitted(ring.submitted().size()), ring.submitted(), ThreadCodec::write);
    Codecs.fill(
        out.initCompletions(ring.completions().size()), ring.completions(), ThreadCodec::write);
    Codecs.fill(
        out.initOperations(thread.operations().size()), thread.operations(), ThreadCodec::write);
  }

  static ThreadEntry read(DumpRecord.Thread.Reader in) {
    PrimitiveList.Long.Reader registers = in.getRegisters();
    Codecs.require(
        registers.size() == Register.values().length
            && in.getFxsave().size() == CpuContext.FXSAVE_BYTES,
        "a thread lacks some of its registers");
    return new ThreadEntry(
        in.getId(),
        in.getBlocked(),
        IntStream.range(0, registers.size()).mapToObj(registers::get).toList(),
        ByteBuffer.wrap(in.getFxsave().toArray()).asReadOnlyBuffer(),
        new ThreadEntry.Queues(
            in.getRingAddress(),
            in.getRingCorrupt(),
            Codecs.list(in.getConsumed(), Ring.SUBMISSIONS, ThreadCodec::read),
            Codecs.list(in.getSubmitted(), Ring.SUBMISSIONS, ThreadCodec::read),
            Codecs.list(in.getCompletions(), MAX_OUTSTANDING, ThreadCodec::read)),
        Codecs.list(in.getOperations(), MAX_OUTSTANDING, ThreadCodec::read));
  }

  private static void write(Submission entry, DumpRecord.Submission.Builder out) {
    out.setOpcode((byte) entry.opcode());
    out.setFlags((byte) entry.flags());
    out.setMethod((short) entry.method());
    out.setTransfers((short) entry.transfers());
    out.setUserData(entry.userData());
    out.setCap(entry.cap());
    out.setAddress(entry.address());
    out.setLength((int) entry.length());
    out.setResultLength((int) entry.resultLength());
    out.setResultAddress(entry.resultAddress());
    out.setSubject(entry.subject());
    out.setPromises((short) entry.promises());
    out.setTimeout(entry.timeout());
  }

  private static Submission read(DumpRecord.Submission.Reader in) {
    return new Submission(
        Byte.toUnsignedInt(in.getOpcode()),
        Byte.toUnsignedInt(in.getFlags()),
        Short.toUnsignedInt(in.getMethod()),
        Short.toUnsignedInt(in.getTransfers()),
        in.getUserData(),
        in.getCap(),
        in.getAddress(),
        Integer.toUnsignedLong(in.getLength()),
        Integer.toUnsignedLong(in.getResultLength()),
        in.getResultAddress(),
        in.getSubject(),
        Short.toUnsignedInt(in.getPromises()),
        in.getTimeout());
  }

  private static void write(Completion completion, DumpRecord.Completion.Builder out) {
    out.setUserData(completion.userData());
    out.setResult(completion.result());
    out.setFlags((short) completion.flags());
    out.setCapabilities((short) completion.capabilities());
  }

  private static Completion read(DumpRecord.Completion.Reader in) {
    return new Completion(
        in.getUserData(),
        in.getResult(),
        Short.toUnsignedInt(in.getFlags()),
        Short.toUnsignedInt(in.getCapabilities()));
  }

  private static void write(ThreadEntry.Operation operation, DumpRecord.Operation.Builder out) {
    write(operation.submission(), out.initSubmission());
    out.setWhat(operation.what());
    PrimitiveList.Int.Builder peers = out.initPeers(operation.peers().size());
    for (int i = 0; i < peers.size(); i++) {
      peers.set(i, operation.peers().get(i));
    }
  }

  private static ThreadEntry.Operation read(DumpRecord.Operation.Reader in) {
    PrimitiveList.Int.Reader peers = in.getPeers();
    Codecs.require(peers.size() <= MAX_PEERS, "an operation has too many peers");
    return new ThreadEntry.Operation(
        read(in.getSubmission()),
        Codecs.text(in.getWhat()),
        IntStream.range(0, peers.size()).mapToObj(peers::get).toList());
  }
}
