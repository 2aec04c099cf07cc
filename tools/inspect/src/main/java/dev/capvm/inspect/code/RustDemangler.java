package dev.capvm.inspect.code;

import static dev.capvm.inspect.code.MangledName.require;

import java.math.BigInteger;
import java.net.IDN;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.function.Supplier;
import java.util.regex.MatchResult;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * Decodes both of Rust's manglings, without the hashes and lifetimes that only clutter a backtrace.
 * Whatever is malformed throws a {@link RuntimeException}.
 */
final class RustDemangler {
  private static final Pattern LEGACY = Pattern.compile("_ZN.*17h[0-9a-f]{16}E(\\..*)?");
  private static final Pattern ESCAPE = Pattern.compile("\\$([A-Z]{1,2}|u[0-9a-f]{1,6})\\$");
  private static final Map<String, String> ESCAPES =
      Map.of("SP", "@", "BP", "*", "RF", "&", "LT", "<", "GT", ">", "LP", "(", "RP", ")", "C", ",");
  private static final String DIGITS =
      "0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ";

  /** By letter, from a to z. */
  private static final List<String> BUILT_IN =
      List.of(
          "i8,bool,char,f64,str,f32,,u8,isize,usize,,i32,u32,i128,u128,_,,,i16,u16,(),...,,i64,u64,!"
              .split(",", -1));

  private static final int PREFIX_CHARS = "_R".length();

  private final MangledName in;

  private RustDemangler(String mangled) {
    in = new MangledName(mangled, PREFIX_CHARS);
  }

  /** The older mangling is a C++ name that ends in a hash. */
  static boolean isLegacy(String mangled) {
    return LEGACY.matcher(mangled).matches();
  }

  static String demangleLegacy(String mangled) {
    MangledName in = new MangledName(mangled, "_ZN".length());
    List<String> parts = new ArrayList<>();
    while (!in.eat("E")) {
      String part = in.take(in.decimal()).replace("..", "::");
      parts.add(
          ESCAPE
              .matcher(part.startsWith("_$") ? part.substring(1) : part)
              .replaceAll(escape -> Matcher.quoteReplacement(unescape(escape))));
    }
    return String.join("::", parts.subList(0, parts.size() - 1));
  }

  private static String unescape(MatchResult escape) {
    String code = escape.group(1);
    return code.startsWith("u")
        ? Character.toString(Integer.parseInt(code.substring(1), 16))
        : ESCAPES.getOrDefault(code, escape.group());
  }

  /** The mangling that Rust calls v0. */
  static String demangle(String mangled) {
    return new RustDemangler(mangled).path(true);
  }

  /** In a value's path, unlike a type's, generic arguments follow a {@code ::}. */
  private String path(boolean isValue) {
    return in.nested(() -> anyPath(isValue));
  }

  private String anyPath(boolean isValue) {
    char tag = in.next();
    if (tag == 'M' || tag == 'X') { // Where the impl block lies says little.
      optionalNumber("s");
      path(false);
    }
    return switch (tag) {
      case 'C' -> {
        optionalNumber("s");
        yield identifier();
      }
      case 'M' -> "<" + type() + ">";
      case 'X', 'Y' -> "<" + type() + " as " + path(false) + ">";
      case 'N' -> member(in.next(), path(isValue));
      case 'I' -> path(isValue) + (isValue ? "::<" : "<") + list(", ", this::argument) + ">";
      case 'B' -> earlier(() -> path(isValue));
      default -> throw new IllegalArgumentException("unknown path");
    };
  }

  private String member(char namespace, String parent) {
    long ordinal = optionalNumber("s");
    String name = identifier();
    if (Character.isLowerCase(namespace)) {
      return name.isEmpty() ? parent : parent + "::" + name;
    }
    String kind = namespace == 'C' ? "closure" : namespace == 'S' ? "shim" : "" + namespace;
    return parent + "::{" + kind + (name.isEmpty() ? "" : ":" + name) + "#" + ordinal + "}";
  }

  private String identifier() {
    boolean isPunycode = in.eat("u");
    int length = in.decimal();
    in.eat("_");
    String text = in.take(length);
    if (!isPunycode) {
      return text;
    }
    int split = text.lastIndexOf('_');
    String ascii = split < 0 ? "" : text.substring(0, split) + "-";
    return IDN.toUnicode("xn--" + ascii + text.substring(split + 1), IDN.ALLOW_UNASSIGNED);
  }

  private long number() {
    String digits = in.takeUntil('_');
    long value = 0;
    for (int i = 0; i < digits.length(); i++) {
      value = value * DIGITS.length() + DIGITS.indexOf(digits.charAt(i));
    }
    return digits.isEmpty() ? 0 : value + 1;
  }

  private long optionalNumber(String tag) {
    return in.eat(tag) ? number() + 1 : 0;
  }

  /** Reads again what lies at an earlier place in the name. */
  private String earlier(Supplier<String> rule) {
    long offset = number();
    int after = in.position;
    require(offset >= 0 && offset < after);
    in.position = PREFIX_CHARS + (int) offset;
    String text = rule.get();
    in.position = after;
    return text;
  }

  private String list(String separator, Supplier<String> element) {
    List<String> elements = new ArrayList<>();
    while (!in.eat("E")) {
      elements.add(in.nested(element));
    }
    return String.join(separator, elements);
  }

  private String argument() {
    if (in.eat("L")) {
      number();
      return "'_";
    }
    return in.eat("K") ? constant() : type();
  }

  private String type() {
    return in.nested(this::anyType);
  }

  private String anyType() {
    char tag = in.next();
    if (tag >= 'a' && tag <= 'z') {
      return BUILT_IN.get(tag - 'a');
    }
    return switch (tag) {
      case 'A' -> "[" + type() + "; " + constant() + "]";
      case 'S' -> "[" + type() + "]";
      case 'T' -> "(" + list(", ", this::type) + ")";
      case 'R', 'Q' -> {
        optionalNumber("L");
        yield (tag == 'R' ? "&" : "&mut ") + type();
      }
      case 'P' -> "*const " + type();
      case 'O' -> "*mut " + type();
      case 'F' -> signature();
      case 'D' -> {
        optionalNumber("G");
        String traits = list(" + ", this::trait);
        optionalNumber("L");
        yield "dyn " + traits;
      }
      case 'B' -> earlier(this::type);
      default -> {
        in.position--;
        yield path(false);
      }
    };
  }

  private String signature() {
    optionalNumber("G");
    String unsafe = in.eat("U") ? "unsafe " : "";
    String abi = in.eat("K") ? "extern \"" + (in.eat("C") ? "C" : identifier()) + "\" " : "";
    String parameters = list(", ", this::type);
    return unsafe + abi + "fn(" + parameters + ")" + (in.eat("u") ? "" : " -> " + type());
  }

  private String trait() {
    String text = path(false);
    while (in.eat("p")) {
      String head = text.endsWith(">") ? text.substring(0, text.length() - 1) + ", " : text + "<";
      text = in.spend(head + identifier() + " = " + type() + ">");
    }
    return text;
  }

  private String constant() {
    char type = in.next();
    if (type == 'p' || type == 'B') {
      return type == 'p' ? "_" : earlier(() -> in.nested(this::constant));
    }
    String sign = in.eat("n") ? "-" : "";
    String digits = in.takeUntil('_');
    require(digits.length() <= 32);
    BigInteger value = new BigInteger("0" + digits, 16);
    return switch (type) {
      case 'b' -> String.valueOf(value.signum() != 0);
      case 'c' -> "'" + Character.toString(value.intValueExact()) + "'";
      default -> sign + value;
    };
  }
}
