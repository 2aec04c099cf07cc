package dev.capvm.replay.steering;

import dev.capvm.inspect.code.DebugInfo;
import dev.capvm.inspect.code.LineTable;
import dev.capvm.inspect.code.MappedObject;
import dev.capvm.inspect.code.ProcessCode;
import dev.capvm.inspect.code.Symbols;
import java.util.Optional;
import java.util.regex.Pattern;

/**
 * Tells the user's code, and the locks that it takes, from the libraries' own housekeeping.
 *
 * <p>Starting and ending one thread passes some sixty sites in the C library, where a small race
 * has two. This only decides where most switches are spent, so a wrong guess hides no bug.
 */
final class UsersCode {
  private static final Pattern SYNCHRONIZATION =
      Pattern.compile("_*(pthread_(mutex|cond|rwlock|spin|barrier|once)|sem_|mtx_|cnd_).*");

  /** Reserved names that are not C++'s, and the few others with which musl touches shared data. */
  private static final Pattern C_LIBRARY =
      Pattern.compile("_[^Z].*|pthread_.*|start|.*alloc.*|.*free|get_meta|exit|.*printf.*");

  /** The runtimes of Go and Rust, which are linked into the program. */
  private static final Pattern RUNTIME = Pattern.compile("runtime[./].*|_ZN(3std|4core|5alloc).*");

  private UsersCode() {}

  static boolean contains(ProcessCode code, long pc) {
    MappedObject object = code.objectAt(pc).orElse(null);
    if (code.hasLoader() && object == null) {
      return false;
    }
    DebugInfo info = code.at(pc);
    Optional<LineTable.Place> place = info.lines().placeAt(pc);
    if (place.isPresent()) {
      return !place.get().file().isLibrary();
    }
    String function = info.symbols().at(pc).map(Symbols.Symbol::name).orElse("");
    boolean isLibrary =
        (object != null && !code.program().equals(Optional.of(object)))
            || info.lines().hasUsersLines()
            || C_LIBRARY.matcher(function).matches()
            || RUNTIME.matcher(function).matches();
    return SYNCHRONIZATION.matcher(function).matches() || !isLibrary;
  }
}
