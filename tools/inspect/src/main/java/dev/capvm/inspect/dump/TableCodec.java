package dev.capvm.inspect.dump;

import dev.capvm.inspect.snapshot.CapEntry;
import dev.capvm.inspect.snapshot.Mapping;
import dev.capvm.kernel.cap.Origin;
import dev.capvm.schema.abi.DumpRecord;
import java.util.List;
import java.util.function.Function;
import org.capnproto.DecodeException;

/** The rows of capability tables and area maps, both ways. */
final class TableCodec {
  /** The most rows in one record. */
  static final int BATCH = 256;

  private static final int MAX_STEPS = 64;

  private TableCodec() {}

  static void write(CapEntry cap, DumpRecord.Cap.Builder out) {
    out.setId(cap.id());
    out.setName(cap.name());
    out.setTarget(cap.target());
    out.setInterfaceId(cap.interfaceId());
    out.setBadge(cap.badge());
    out.setTransfer(cap.transfer());
    out.setState(Codecs.same(DumpRecord.CapState.class, cap.state()));
    List<Origin> history = cap.history();
    Codecs.fill(out.initHistory(history.size()), history, TableCodec::write);
    CapEntry.EndpointSide side = cap.endpoint();
    if (side != null) {
      DumpRecord.EndpointSide.Builder endpoint = out.initEndpoint();
      endpoint.setNumber(side.number());
      endpoint.setServedInterface(side.servedInterface());
      endpoint.setOwner(side.isOwner());
      endpoint.setQueuedCalls(side.queuedCalls());
      endpoint.setWaitingReceivers(side.waitingReceivers());
      endpoint.setOpenCalls(side.openCalls());
      endpoint.setDataOnly(side.dataOnly());
    }
  }

  private static void write(Origin step, DumpRecord.Step.Builder out) {
    out.setHow(Codecs.same(DumpRecord.How.class, step.how()));
    out.setPid(step.pid());
    out.setProcess(step.process());
    out.setTime(step.time());
    out.setName(step.name());
    out.setOmitted(step.omitted());
  }

  static void write(Mapping mapping, DumpRecord.Area.Builder out) {
    out.setStart(mapping.start());
    out.setEnd(mapping.end());
    out.setPermissions((byte) mapping.permissions());
    out.setKind(Codecs.same(DumpRecord.AreaKind.class, mapping.kind()));
    out.setSource(mapping.source());
    out.setOffset(mapping.offset());
  }

  static List<CapEntry> caps(DumpRecord.Reader record) {
    return Codecs.list(record.getCaps(), BATCH, TableCodec::read);
  }

  static List<Mapping> mappings(DumpRecord.Reader record) {
    return Codecs.list(record.getAreas(), BATCH, TableCodec::read);
  }

  private static CapEntry read(DumpRecord.Cap.Reader in) {
    Origin origin = null;
    for (DumpRecord.Step.Reader step :
        Codecs.list(in.getHistory(), MAX_STEPS, Function.identity())) {
      origin =
          new Origin(
              Codecs.same(Origin.How.class, step.getHow()),
              step.getPid(),
              Codecs.text(step.getProcess()),
              step.getTime(),
              Codecs.text(step.getName()),
              step.getOmitted(),
              origin);
    }
    if (origin == null) {
      throw new DecodeException("a capability has no history");
    }
    DumpRecord.EndpointSide.Reader side = in.getEndpoint();
    return new CapEntry(
        in.getId(),
        Codecs.text(in.getName()),
        Codecs.text(in.getTarget()),
        in.getInterfaceId(),
        in.getBadge(),
        Codecs.text(in.getTransfer()),
        Codecs.same(CapEntry.State.class, in.getState()),
        origin,
        in.hasEndpoint()
            ? new CapEntry.EndpointSide(
                side.getNumber(),
                side.getServedInterface(),
                side.getOwner(),
                side.getQueuedCalls(),
                side.getWaitingReceivers(),
                side.getOpenCalls(),
                side.getDataOnly())
            : null);
  }

  private static Mapping read(DumpRecord.Area.Reader in) {
    return new Mapping(
        in.getStart(),
        in.getEnd(),
        in.getPermissions(),
        Codecs.same(Mapping.Kind.class, in.getKind()),
        in.getSource(),
        in.getOffset());
  }
}
