package dev.capvm.inspect.code;

import static dev.capvm.inspect.code.MangledName.require;

import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.Supplier;

/**
 * Decodes the names of the Itanium C++ ABI, as {@code c++filt} does but with no return type. The
 * methods follow that ABI's grammar.
 */
final class CppDemangler {
  /** By letter, from a to z. */
  private static final List<String> BUILT_IN =
      List.of(
          ("signed char,bool,char,double,long double,float,__float128,unsigned char,int,"
                  + "unsigned int,,long,unsigned long,__int128,unsigned __int128,,,,short,"
                  + "unsigned short,,void,wchar_t,long long,unsigned long long,...")
              .split(",", -1));

  private static final Map<Character, String> BUILT_IN_AFTER_D =
      Map.of(
          'a',
          "auto",
          'c',
          "decltype(auto)",
          'n',
          "decltype(nullptr)",
          'i',
          "char32_t",
          's',
          "char16_t",
          'u',
          "char8_t",
          'd',
          "decimal64",
          'e',
          "decimal128",
          'f',
          "decimal32");

  private static final Map<Character, String> ABBREVIATIONS =
      Map.of(
          't',
          "std",
          'a',
          "std::allocator",
          'b',
          "std::basic_string",
          's',
          "std::string",
          'i',
          "std::istream",
          'o',
          "std::ostream",
          'd',
          "std::iostream");

  private static final Map<String, String> LITERAL_SUFFIXES =
      Map.of(
          "int",
          "",
          "unsigned int",
          "u",
          "long",
          "l",
          "unsigned long",
          "ul",
          "long long",
          "ll",
          "unsigned long long",
          "ull");

  /** Each is a code, the number of operands, and the spelling. */
  private static final List<String> OPERATORS =
      List.of(
          ("nw3 new|na3 new[]|dl1 delete|da1 delete[]|aw1 co_await|ps1+|ng1-|ad1&|de1*|co1~|pl2+|"
                  + "mi2-|ml2*|dv2/|rm2%|an2&|eo2^|aS2=|pL2+=|mI2-=|mL2*=|dV2/=|rM2%=|aN2&=|eO2^=|"
                  + "ls2<<|rs2>>|lS2<<=|rS2>>=|eq2==|ne2!=|lt2<|gt2>|le2<=|ge2>=|ss2<=>|nt1!|"
                  + "aa2&&|pp1++|mm1--|cm2,|pm2->*|pt2->|cl2()|ix2[]|qu3?|dt2.|sz1sizeof |"
                  + "or2\\||oR2\\|=|oo2\\|\\|")
              .split("(?<!\\\\)\\|", -1));

  /** The most types that one list may have, with its packs expanded. */
  private static final int MAX_LIST = 256;

  private final MangledName in;
  private final List<CppType> substitutions = new ArrayList<>();

  /** Those of the function being read, to which its signature refers by number. */
  private List<CppType> templateArguments = List.of();

  private boolean isInLambdaSignature;

  /**
   * A name as read.
   *
   * @param qualifiers those of a method, which follow its parameters
   */
  private record Name(String text, String qualifiers, boolean hasReturnType) {}

  private CppDemangler(String mangled) {
    in = new MangledName(mangled, "_Z".length());
  }

  /** Throws a {@link RuntimeException} if not even the name before the parameters is sound. */
  static String demangle(String mangled) {
    CppDemangler parser = new CppDemangler(mangled);
    try {
      String text = parser.encoding();
      require(parser.in.peek() == 0 || parser.in.peek() == '.');
      return text + parser.in.rest();
    } catch (RuntimeException unusualSignature) {
      Name name = new CppDemangler(mangled).name(true);
      require(name.hasReturnType); // Only a template's signature can hold arbitrary expressions.
      return name.text + "(...)";
    }
  }

  private String encoding() {
    return in.nested(() -> in.peek() == 'T' || in.peek() == 'G' ? special() : entity());
  }

  private String entity() {
    Name name = name(true);
    if (in.peek() == 0 || in.peek() == 'E' || in.peek() == '.') {
      return name.text;
    }
    if (name.hasReturnType) {
      type();
    }
    return name.text + parameters() + name.qualifiers;
  }

  private String special() {
    String code = in.take(2);
    return switch (code) {
      case "TV" -> "vtable for " + type();
      case "TT" -> "VTT for " + type();
      case "TI" -> "typeinfo for " + type();
      case "TS" -> "typeinfo name for " + type();
      case "TH" -> "TLS init function for " + name(true).text;
      case "TW" -> "TLS wrapper function for " + name(true).text;
      case "GV" -> "guard variable for " + name(true).text;
      case "Th", "Tv" -> {
        for (int offsets = code.equals("Th") ? 1 : 2; offsets > 0; offsets--) {
          in.takeUntil('_');
        }
        yield (code.equals("Th") ? "non-" : "") + "virtual thunk to " + encoding();
      }
      default -> throw new IllegalArgumentException("unknown special name");
    };
  }

  private String parameters() {
    List<CppType> types = new ArrayList<>();
    while (in.peek() != 0 && in.peek() != '.' && in.peek() != 'E' && !atReferenceQualifier()) {
      types.add(type());
    }
    String text = CppType.join(types);
    return text.equals("void") ? "()" : "(" + text + ")";
  }

  private boolean atReferenceQualifier() {
    return (in.peek() == 'R' || in.peek() == 'O') && in.peek(1) == 'E';
  }

  private String referenceQualifier() {
    return in.eat("R") ? " &" : in.eat("O") ? " &&" : "";
  }

  private String qualifiers() {
    String restrict = in.eat("r") ? " restrict" : "";
    String isVolatile = in.eat("V") ? " volatile" : "";
    return (in.eat("K") ? " const" : "") + isVolatile + restrict;
  }

  /** {@code isEntity} is false for the name of a type. */
  private Name name(boolean isEntity) {
    if (in.eat("N")) {
      return nestedName(isEntity);
    } else if (in.eat("Z")) {
      return in.nested(() -> localName(isEntity));
    }
    String text = (in.eat("St") ? "std::" : "") + unqualifiedName("");
    if (in.peek() != 'I') {
      return new Name(text, "", false);
    }
    remember(CppType.of(text));
    return new Name(withArguments(text, isEntity), "", true);
  }

  private Name nestedName(boolean isEntity) {
    String qualifiers = qualifiers() + referenceQualifier();
    String text = "";
    boolean isTemplate = false;
    boolean isUntyped = false;
    while (!in.eat("E")) {
      char first = in.peek();
      isTemplate = first == 'I';
      if (in.eat("M")) {
        continue; // What came before is a member whose initialiser holds a lambda.
      } else if (isTemplate) {
        text = withArguments(text, isEntity);
      } else if (first == 'S' || first == 'T') {
        text = (first == 'S' ? substitution() : templateParameter()).toString();
      } else {
        isUntyped = first == 'C' || first == 'D' || (first == 'c' && in.peek(1) == 'v');
        text = in.spend((text.isEmpty() ? "" : text + "::") + unqualifiedName(text));
      }
      if (first != 'S' && in.peek() != 'E') {
        remember(CppType.of(text));
      }
    }
    return new Name(text, qualifiers, isTemplate && !isUntyped);
  }

  private Name localName(boolean isEntity) {
    List<CppType> outer = templateArguments;
    String function = encoding();
    in.expect("E");
    if (in.eat("d")) {
      in.takeUntil('_'); // Which default argument it lies in.
    }
    Name inner = in.eat("s") ? new Name("string literal", "", false) : name(isEntity);
    if (in.eat("__")) {
      in.takeUntil('_');
    } else if (in.peek() == '_' && Character.isDigit(in.peek(1))) {
      in.take(2);
    }
    templateArguments = isEntity ? templateArguments : outer;
    return new Name(function + "::" + inner.text, inner.qualifiers, inner.hasReturnType);
  }

  private String unqualifiedName(String scope) {
    StringBuilder text = new StringBuilder(bareName(scope));
    while (in.eat("B")) {
      text.append("[abi:").append(identifier()).append(']');
    }
    return text.toString();
  }

  private String bareName(String scope) {
    if (in.eat("L") || in.atDigit()) {
      return identifier();
    } else if (in.eat("Ut")) {
      return "{unnamed type#" + (index(10) + 1) + "}";
    } else if (in.eat("Ul")) {
      boolean was = isInLambdaSignature;
      isInLambdaSignature = true;
      String parameters = parameters();
      isInLambdaSignature = was;
      in.expect("E");
      return "{lambda" + parameters + "#" + (index(10) + 1) + "}";
    } else if (in.eat("cv")) {
      return "operator " + type();
    } else if (in.eat("li")) {
      return "operator\"\" " + identifier();
    } else if (in.peek() == 'C' || in.peek() == 'D') {
      String code = in.take(2);
      if (code.equals("CI")) { // An inherited constructor names the base class too.
        in.next();
        type();
      }
      return (code.startsWith("D") ? "~" : "") + Names.lastPart(scope);
    }
    return "operator" + operator().substring(3);
  }

  private String operator() {
    String code = in.take(2);
    return OPERATORS.stream()
        .filter(entry -> entry.startsWith(code))
        .findFirst()
        .orElseThrow()
        .replace("\\", "");
  }

  private String identifier() {
    String text = in.take(in.decimal());
    return text.startsWith("_GLOBAL__N") ? "(anonymous namespace)" : text;
  }

  /** A number that ends in an underscore, and is left out if it is the first. */
  private int index(int radix) {
    String digits = in.takeUntil('_');
    return digits.isEmpty() ? 0 : Integer.parseUnsignedInt(digits, radix) + 1;
  }

  private CppType remember(CppType type) {
    substitutions.add(type);
    return type;
  }

  private CppType substitution() {
    in.expect("S");
    if (ABBREVIATIONS.containsKey(in.peek())) {
      return CppType.of(Objects.requireNonNull(ABBREVIATIONS.get(in.next())));
    }
    // A generic lambda's parameter is spelled as a template's, and so may stand for one later.
    CppType known = substitutions.get(index(36));
    return !isInLambdaSignature && known.left().matches("auto:\\d+")
        ? templateArguments.get(Integer.parseInt(known.left().substring("auto:".length())) - 1)
        : known;
  }

  private CppType templateParameter() {
    in.expect("T");
    int index = index(10);
    return isInLambdaSignature ? CppType.of("auto:" + (index + 1)) : templateArguments.get(index);
  }

  private String withArguments(String template, boolean isEntity) {
    in.expect("I");
    List<CppType> arguments = untilEnd(this::argument);
    templateArguments = isEntity ? arguments : templateArguments;
    String text = CppType.join(arguments);
    return in.spend(
        template
            + (template.endsWith("<") ? " <" : "<")
            + text
            + (text.endsWith(">") ? " >" : ">"));
  }

  private List<CppType> untilEnd(Supplier<CppType> element) {
    List<CppType> list = new ArrayList<>();
    while (!in.eat("E")) {
      require(list.size() < MAX_LIST);
      list.add(in.nested(element));
    }
    return list;
  }

  private CppType argument() {
    if (in.eat("J") || in.eat("I")) {
      return CppType.packOf(untilEnd(this::argument));
    } else if (in.eat("X")) {
      return CppType.packOf(untilEnd(this::expression));
    }
    return in.peek() == 'L' ? expression() : type();
  }

  private CppType type() {
    return in.nested(this::anyType);
  }

  private CppType anyType() {
    char first = in.peek();
    if (first >= 'a' && first <= 'z' && !BUILT_IN.get(first - 'a').isEmpty()) {
      return CppType.of(BUILT_IN.get(in.next() - 'a'));
    } else if (first == 'D' && BUILT_IN_AFTER_D.containsKey(in.peek(1))) {
      return CppType.of(Objects.requireNonNull(BUILT_IN_AFTER_D.get(in.take(2).charAt(1))));
    } else if (first == 'T' || (first == 'S' && in.peek(1) != 't')) {
      CppType known = first == 'T' ? remember(templateParameter()) : substitution();
      return in.peek() == 'I' ? remember(CppType.of(withArguments(known.left(), false))) : known;
    }
    return remember(compoundType());
  }

  private CppType compoundType() {
    String qualifiers = qualifiers();
    if (in.peek() == 'F' || (in.peek() == 'D' && in.peek(1) == 'o')) {
      return functionType(qualifiers);
    } else if (!qualifiers.isEmpty()) {
      return type().map(type -> type.qualified(qualifiers));
    } else if ("PRO".indexOf(in.peek()) >= 0) {
      String mark = in.eat("P") ? "*" : referenceQualifier().strip();
      return type().map(type -> type.pointer(mark));
    } else if (in.eat("M")) {
      String mark = " " + type() + "::*";
      return type().pointer(mark);
    } else if (in.eat("A")) {
      String size = in.atDigit() || in.peek() == '_' ? "" : expression().toString();
      String bounds = " [" + size + in.takeUntil('_') + "]";
      CppType element = type();
      return CppType.of(element.left(), bounds + element.right().stripLeading());
    } else if (in.eat("Dp")) {
      return type();
    } else if (in.eat("Dt") || in.eat("DT")) {
      return CppType.of("decltype (" + CppType.join(untilEnd(this::expression)) + ")");
    } else if (in.eat("Dv")) {
      String size = in.takeUntil('_');
      return CppType.of(type() + " __vector(" + size + ")");
    } else if (in.eat("C")) {
      return CppType.of(type() + " _Complex");
    }
    return CppType.of(in.eat("u") ? identifier() : name(false).text);
  }

  private CppType functionType(String qualifiers) {
    String exceptions = in.eat("Do") ? " noexcept" : "";
    in.expect("F");
    in.eat("Y");
    CppType result = type();
    String rest = parameters() + qualifiers + referenceQualifier() + exceptions;
    in.expect("E");
    return CppType.of(result.left() + (result.right().isEmpty() ? " " : ""), rest + result.right());
  }

  /** Only the kinds that the arguments of a template often have. */
  private CppType expression() {
    if (in.eat("L")) {
      return CppType.of(literal());
    } else if (in.peek() == 'T') {
      return templateParameter();
    } else if (in.eat("sp")) {
      return in.nested(this::expression);
    }
    String operator = operator();
    require(operator.charAt(2) != '3' && !operator.startsWith("cl"));
    String first = in.nested(this::expression).toString();
    return CppType.of(
        operator.charAt(2) == '1'
            ? operator.substring(3) + first
            : "(" + first + ")" + operator.substring(3) + "(" + in.nested(this::expression) + ")");
  }

  private String literal() {
    if (in.eat("_Z")) {
      List<CppType> outer = templateArguments;
      String entity = encoding();
      templateArguments = outer;
      in.expect("E");
      return entity;
    }
    String type = type().toString();
    String value = (in.eat("n") ? "-" : "") + in.takeUntil('E');
    if (type.equals("bool")) {
      return value.equals("0") ? "false" : "true";
    }
    String suffix = LITERAL_SUFFIXES.get(type);
    return suffix == null ? "(" + type + ")" + value : value + suffix;
  }
}
