package dev.capvm.kernel.service;

import dev.capvm.kernel.cap.CapSet;
import dev.capvm.kernel.cap.CapTable;
import dev.capvm.kernel.cap.Capability;
import dev.capvm.kernel.cap.KernelObject;
import dev.capvm.kernel.cap.Origin;
import dev.capvm.kernel.ipc.Endpoint;
import dev.capvm.kernel.process.GuestProcess;
import dev.capvm.kernel.process.Launcher.Grant;
import dev.capvm.kernel.refusal.Refusal;
import dev.capvm.schema.abi.CapGrant;
import dev.capvm.schema.abi.KernelSource;
import dev.capvm.schema.abi.Transferability;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.function.Function;
import java.util.function.Supplier;
import org.capnproto.StructList;

/**
 * The rules by which a parent gives capabilities to a child, at spawn or later.
 *
 * <p>A raw grant passes on a capability that the parent holds. A client grant makes a calling facet
 * of an endpoint. A kernel grant gives an object that acts only on the child itself. So no grant
 * lets a child reach anything outside itself that its parent could not.
 *
 * <p>Checking a grant changes nothing, and yields a {@link Grant} that is carried out later. A
 * spawn can thus check all its grants before it acts on any.
 */
public final class Grants {
  private final Function<KernelSource, KernelObject> kernelObjects;

  public Grants(Function<KernelSource, KernelObject> kernelObjects) {
    this.kernelObjects = kernelObjects;
  }

  List<Grant> check(GuestProcess granter, StructList.Reader<CapGrant.Reader> grants) {
    CapSet.requireCount(grants.size());
    List<Grant> checked = new ArrayList<>();
    List<Long> sources = new ArrayList<>();
    for (CapGrant.Reader grant : grants) {
      checked.add(check(granter, grant));
      sources.add(grant.isRaw() ? grant.getRaw() : grant.isClient() ? grant.getClient() : 0);
    }
    for (CapGrant.Reader grant : grants) {
      if (grant.getMove() && Collections.frequency(sources, grant.getRaw()) > 1) {
        throw Refusal.invalid("a capability that is moved cannot be in a second grant");
      }
    }
    return checked;
  }

  Grant check(GuestProcess granter, CapGrant.Reader grant) {
    String name = CapSet.requireName(grant.getName().toString());
    try {
      if (grant.getMove() && !grant.isRaw()) {
        throw Refusal.invalid("only a raw grant can move");
      }
      if (grant.getBadge() != 0 && !grant.isClient()) {
        throw Refusal.invalid("only a client grant takes a badge");
      }
      Origin step = granter.step(Origin.How.GRANTED, name);
      Supplier<Capability> make =
          switch (grant.which()) {
            case RAW -> raw(granter.caps(), grant, step);
            case CLIENT -> client(granter.caps(), grant, step);
            case KERNEL -> bound(grant, step);
            case _NOT_IN_SCHEMA -> throw Refusal.invalid("unknown kind of grant");
          };
      return new Grant(name, grant.getNonDelegable() ? () -> make.get().makeNonDelegable() : make);
    } catch (Refusal refusal) {
      throw refusal.about("grant \"" + name + "\"");
    }
  }

  private static Capability requireDelegable(CapTable caps, long id) {
    Capability source = caps.require(id);
    if (!source.isDelegable()) {
      throw Refusal.failed("the capability is not delegable");
    }
    return source;
  }

  private static Supplier<Capability> raw(CapTable caps, CapGrant.Reader grant, Origin step) {
    long id = grant.getRaw();
    boolean move = grant.getMove();
    Capability source = requireDelegable(caps, id);
    KernelObject object = source.object();
    if (object.transferability() != Transferability.COPY && !(object instanceof Endpoint.Owner)) {
      throw Refusal.failed("the capability is not transferable");
    }
    requireInterface(object, grant);
    return () -> {
      Capability copy = source.copy(step);
      if (move) {
        caps.release(id);
      }
      return copy;
    };
  }

  private static Supplier<Capability> client(CapTable caps, CapGrant.Reader grant, Origin step) {
    Capability source = requireDelegable(caps, grant.getClient());
    Endpoint.Client facet = facetOf(source.object(), grant.getBadge());
    requireInterface(facet, grant);
    return () -> source.derive(facet, step);
  }

  private static Endpoint.Client facetOf(KernelObject source, long badge) {
    if (source instanceof Endpoint.Owner owner) {
      return new Endpoint.Client(owner.endpoint(), badge);
    }
    if (!(source instanceof Endpoint.Client client)) {
      throw Refusal.invalid("the capability is not an endpoint");
    }
    if (badge != 0 && badge != client.badge()) {
      throw Refusal.failed("only the endpoint's owner may choose a badge");
    }
    return client;
  }

  private Supplier<Capability> bound(CapGrant.Reader grant, Origin step) {
    KernelObject object = kernelObjects.apply(grant.getKernel());
    if (!object.isBoundToHolder()) {
      throw Refusal.failed(object.describe() + " is shared, so a holder must delegate it");
    }
    requireInterface(object, grant);
    return () -> new Capability(object, null, step);
  }

  private static void requireInterface(KernelObject object, CapGrant.Reader grant) {
    if (!object.isA(grant.getInterfaceId())) {
      throw Refusal.invalid(
          "the capability has interface 0x%x, not 0x%x"
              .formatted(object.interfaceId(), grant.getInterfaceId()));
    }
  }
}
