package dev.capvm.kernel.ipc;

import dev.capvm.kernel.refusal.Refusal;
import dev.capvm.kernel.state.NotCopied;
import dev.capvm.schema.abi.SystemManifest.Ancestor;
import java.util.Arrays;
import java.util.HashSet;
import java.util.Set;

/**
 * Which interfaces extend which. A call names the interface that declares its method, so a
 * capability must also accept the ancestors of its own.
 *
 * <p>The boot image lists the ancestors in the manifest's schemas, and each endpoint starts with
 * those. Its owner may add more, which hold for that endpoint alone: nobody can widen what another
 * server is sent. Every ancestor is listed, near or far, so a check is one look-up.
 */
@NotCopied("it never changes")
public final class Inheritance {
  /** Far more than a real server needs, and little enough to go uncharged. */
  private static final int MAX_DECLARED = 256;

  private final Set<Pair> listed;

  /** What the owner has added: an interface, then its ancestor, and so on. */
  private final long[] declared;

  /** Comparable, so that an image whose ids all hash alike cannot make the set slow. */
  private record Pair(long interfaceId, long ancestorId) implements Comparable<Pair> {
    @Override
    public int compareTo(Pair other) {
      int order = Long.compare(interfaceId, other.interfaceId);
      return order != 0 ? order : Long.compare(ancestorId, other.ancestorId);
    }
  }

  public Inheritance(Iterable<Ancestor.Reader> image) {
    this(new HashSet<>(), new long[0]);
    image.forEach(pair -> listed.add(new Pair(pair.getInterfaceId(), pair.getAncestorId())));
  }

  private Inheritance(Set<Pair> listed, long[] declared) {
    this.listed = listed;
    this.declared = declared;
  }

  boolean isA(long interfaceId, long wanted) {
    if (interfaceId == wanted) {
      return true;
    }
    for (int i = 0; i < declared.length; i += 2) {
      if (declared[i] == interfaceId && declared[i + 1] == wanted) {
        return true;
      }
    }
    return listed.contains(new Pair(interfaceId, wanted));
  }

  /** Returns this with one more ancestor, or refuses at the limit. */
  Inheritance with(long interfaceId, long ancestorId) {
    if (isA(interfaceId, ancestorId)) {
      return this;
    } else if (declared.length == 2 * MAX_DECLARED) {
      throw Refusal.overloaded(
          "an endpoint takes " + MAX_DECLARED + " ancestors; list the schemas in the manifest");
    }
    long[] more = Arrays.copyOf(declared, declared.length + 2);
    more[declared.length] = interfaceId;
    more[declared.length + 1] = ancestorId;
    return new Inheritance(listed, more);
  }
}
