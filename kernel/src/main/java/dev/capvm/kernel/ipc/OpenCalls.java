package dev.capvm.kernel.ipc;

import java.util.ArrayList;
import java.util.List;
import java.util.NavigableMap;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/**
 * The calls that one owner capability has received and not yet answered, by their ids.
 *
 * <p>Most servers answer a call before they take the next. So the newest is kept apart, and such a
 * server never pays for the map.
 */
final class OpenCalls {
  private final NavigableMap<Long, Call> older = new TreeMap<>();
  private @Nullable Call newest;

  /** Ids count only this owner's calls, so that one reveals nothing of other traffic. */
  private long lastId;

  /** Returns the id that the call gets. */
  long add(Call call) {
    if (newest != null) {
      older.put(lastId, newest);
    }
    newest = call;
    return ++lastId;
  }

  @Nullable Call get(long id) {
    return id == lastId ? newest : older.get(id);
  }

  void remove(long id) {
    if (id == lastId) {
      newest = null;
    } else {
      older.remove(id);
    }
  }

  int size() {
    return older.size() + (newest == null ? 0 : 1);
  }

  @Nullable Call oldest() {
    return older.isEmpty() ? newest : older.firstEntry().getValue();
  }

  /** Returns them all, oldest first. */
  List<Call> toList() {
    List<Call> calls = new ArrayList<>(older.values());
    if (newest != null) {
      calls.add(newest);
    }
    return calls;
  }
}
