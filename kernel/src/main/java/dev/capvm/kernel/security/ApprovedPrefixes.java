package dev.capvm.kernel.security;

import dev.capvm.kernel.refusal.Refusal;
import java.util.ArrayList;
import java.util.List;
import org.capnproto.Text;
import org.capnproto.TextList;

/**
 * The folders from which a process under {@code tlp} (trusted library paths) may map code. There is
 * one list for the machine, and an empty list approves nothing.
 */
public final class ApprovedPrefixes {
  public static final int MAX_COUNT = 64;
  public static final int MAX_BYTES = 4096;

  private List<String> prefixes = List.of();

  /** Replaces the list, or refuses the new one whole. */
  public void replace(TextList.Reader list) {
    if (list.size() > MAX_COUNT) {
      throw Refusal.invalid("more than " + MAX_COUNT + " prefixes");
    }
    List<String> checked = new ArrayList<>();
    for (Text.Reader text : list) {
      if (text.size() > MAX_BYTES) {
        throw Refusal.invalid("a prefix is longer than " + MAX_BYTES + " bytes");
      }
      String prefix = text.toString();
      if (!prefix.startsWith("/") || !prefix.endsWith("/") || prefix.indexOf(0) >= 0) {
        throw Refusal.invalid("a prefix must start and end with / and have no NUL");
      }
      checked.add(prefix);
    }
    prefixes = List.copyOf(checked);
  }

  public boolean approves(String resolvedPath) {
    return prefixes.stream().anyMatch(resolvedPath::startsWith);
  }

  public List<String> toList() {
    return prefixes;
  }
}
