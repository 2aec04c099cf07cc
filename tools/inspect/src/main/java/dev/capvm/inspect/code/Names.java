package dev.capvm.inspect.code;

import dev.capvm.common.text.Text;
import java.util.regex.Pattern;

/** Turns the names in a program into those of its source, and matches them to what a user types. */
final class Names {
  private static final int MAX_CHARS = 256;

  /** What gcc and LLVM append to a specialised copy of a whole function. */
  private static final Pattern COPY = Pattern.compile("\\.(constprop|isra|lto_priv|llvm)\\.\\d+");

  private static final Pattern ABI_TAG = Pattern.compile("\\[abi:\\w*]");

  /** Rust's way to write a method: {@code <Type>::name} or {@code <Type as Trait>::name}. */
  private static final Pattern IMPL = Pattern.compile("^<([\\w:]+)");

  private static final String OPERATOR = "operator";

  private Names() {}

  /** Demangled if it can be, of a length that suits a line, and safe to print. */
  static String readable(String name) {
    String text = demangle(name);
    if (text.length() > MAX_CHARS) {
      text = withoutArguments(text, "...");
    }
    return Text.safe(text.length() <= MAX_CHARS ? text : text.substring(0, MAX_CHARS) + "...");
  }

  static String demangle(String name) {
    try {
      if (name.startsWith("_R")) {
        return RustDemangler.demangle(name);
      } else if (name.startsWith("_Z")) {
        return RustDemangler.isLegacy(name)
            ? RustDemangler.demangleLegacy(name)
            : CppDemangler.demangle(name);
      }
    } catch (RuntimeException malformed) {
      // Then the mangled name is the best that there is.
    }
    return name;
  }

  /**
   * Whether a user's word names a function or variable. It may leave out the parameters, the
   * arguments of templates, and any outer scopes: {@code put} names {@code
   * app::Box<int>::put(int)}.
   */
  static boolean matches(String word, String readable) {
    String whole = COPY.matcher(readable).replaceAll("");
    if (whole.contains(".cold") || whole.contains(".part.")) {
      return word.equals(readable); // Control reaches those only through the function itself.
    }
    String wanted = "::" + word.replace(" ", "");
    String unsigned = whole.replaceFirst("\\)[ a-z&]*$", ")");
    int parameters = unsigned.endsWith(")") ? openingOf(unsigned) : unsigned.length();
    return endsWith(whole, wanted)
        || endsWith(unsigned, wanted)
        || endsWith(unsigned.substring(0, parameters), wanted)
        || endsWith(plain(whole), wanted);
  }

  private static boolean endsWith(String name, String wanted) {
    return ("::" + name.replace(" ", "")).endsWith(wanted);
  }

  /** The index of the parenthesis that the text's last character closes. */
  private static int openingOf(String text) {
    int depth = 0;
    for (int i = text.length() - 1; i > 0; i--) {
      depth += text.charAt(i) == ')' ? 1 : text.charAt(i) == '(' ? -1 : 0;
      if (depth == 0) {
        return i;
      }
    }
    return text.length();
  }

  /** Only the scopes and the name, such as {@code app::Box::put}. */
  static String plain(String readable) {
    String text = ABI_TAG.matcher(COPY.matcher(readable).replaceAll("")).replaceAll("");
    text = withoutArguments(IMPL.matcher(text).replaceFirst("$1<"), "");
    return text.replace("<>", "")
        .replaceAll("(?<!operator)\\(\\)( const| volatile| &&?)*", "")
        .replaceAll("::(?=::|$)", "");
  }

  /** The name without its scopes, arguments or parameters. */
  static String lastPart(String readable) {
    String text = plain(readable);
    return text.substring(text.lastIndexOf(':') + 1);
  }

  /** Puts {@code filler} in place of what each outermost pair of brackets holds. */
  private static String withoutArguments(String text, String filler) {
    StringBuilder kept = new StringBuilder();
    int depth = 0;
    int start = 0;
    for (int i = 0; i < text.length(); i++) {
      char next = text.charAt(i);
      int symbol = operatorAt(text, i);
      if (symbol > 0) {
        kept.append(depth == 0 ? text.substring(i, i + symbol) : "");
        i += symbol - 1;
      } else if (next == '<' || next == '(') {
        start = depth++ == 0 ? i : start;
      } else if (depth == 0) {
        kept.append(next);
      } else if ((next == ')' || (next == '>' && text.charAt(i - 1) != '-')) && --depth == 0) {
        kept.append(text.charAt(start)).append(i == start + 1 ? "" : filler).append(next);
      }
    }
    return kept.toString();
  }

  /** The length of such a name as {@code operator<<}, whose brackets open nothing; or zero. */
  private static int operatorAt(String text, int start) {
    if (!text.startsWith(OPERATOR, start)) {
      return 0;
    }
    int end = start + OPERATOR.length();
    if (text.startsWith("()", end)) {
      return OPERATOR.length() + 2;
    }
    while (end < text.length() && "<>=-".indexOf(text.charAt(end)) >= 0 && !opensList(text, end)) {
      end++;
    }
    return end - start;
  }

  private static boolean opensList(String text, int at) {
    return text.charAt(at) == '<'
        && at + 1 < text.length()
        && Character.isLetterOrDigit(text.charAt(at + 1));
  }
}
