package dev.capvm.common.text;

import java.util.Collection;
import java.util.Locale;
import java.util.Optional;

/** Guesses what a mistyped name was meant to be. */
public final class SpellingSuggestions {
  private static final int MAX_CHARS = 120;
  private static final int MAX_LISTED = 12;

  private SpellingSuggestions() {}

  /** A hint for an unknown name: the nearest known one, else a short list of them, else nothing. */
  public static String hint(String wrong, Collection<String> known) {
    boolean listable = !known.isEmpty() && known.size() <= MAX_LISTED;
    return hint(
        wrong, known, listable ? "choose from: " + Text.safe(String.join(", ", known)) : "");
  }

  /** A hint that offers the nearest known name, or {@code otherwise} if none is near. */
  public static String hint(String wrong, Collection<String> known, String otherwise) {
    return nearest(wrong, known).map(SpellingSuggestions::didYouMean).orElse(otherwise);
  }

  public static String didYouMean(String name) {
    return "did you mean " + Text.quote(name) + "?";
  }

  /** The known name that {@code wrong} is most likely a misspelling of. */
  public static Optional<String> nearest(String wrong, Collection<String> known) {
    String typed = wrong.toLowerCase(Locale.ROOT);
    Optional<String> best = Optional.empty();
    int bestDistance = Math.min(3, Math.max(1, typed.length() / 3)) + 1;
    for (String name : known) {
      if (typed.length() <= MAX_CHARS && Math.abs(name.length() - typed.length()) < bestDistance) {
        int distance = distance(typed, name.toLowerCase(Locale.ROOT));
        if (distance < bestDistance) {
          best = Optional.of(name);
          bestDistance = distance;
        }
      }
    }
    return best;
  }

  /** The number of insertions, deletions, changes and swaps of neighbours between two words. */
  private static int distance(String a, String b) {
    int[][] cost = new int[a.length() + 1][b.length() + 1];
    for (int i = 0; i <= a.length(); i++) {
      for (int j = 0; j <= b.length(); j++) {
        if (i == 0 || j == 0) {
          cost[i][j] = i + j;
          continue;
        }
        int change = cost[i - 1][j - 1] + (a.charAt(i - 1) == b.charAt(j - 1) ? 0 : 1);
        cost[i][j] = Math.min(change, Math.min(cost[i - 1][j], cost[i][j - 1]) + 1);
        if (i > 1
            && j > 1
            && a.charAt(i - 1) == b.charAt(j - 2)
            && a.charAt(i - 2) == b.charAt(j - 1)) {
          cost[i][j] = Math.min(cost[i][j], cost[i - 2][j - 2] + 1);
        }
      }
    }
    return cost[a.length()][b.length()];
  }
}
