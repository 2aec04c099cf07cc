package dev.capvm.view;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.capvm.common.Sha256;
import dev.capvm.schema.dynamic.Catalog;
import dev.capvm.view.timeline.Timeline;
import java.io.BufferedWriter;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.io.OutputStreamWriter;
import java.io.Writer;
import java.util.Base64;
import java.util.HashSet;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Puts the page's markup, style and script, and a run's data, into one file. */
public final class Page {
  /**
   * What the page says about the run as a whole. All of it is safe to show.
   *
   * @param debugCommand the command that debugs this run, up to its {@code --goto}
   * @param debugArguments what follows that flag and its value
   * @param notes what the reader should know, such as what was left out
   */
  public record Heading(
      String title,
      String outcome,
      String debugCommand,
      String debugArguments,
      List<String> notes) {}

  private static final Pattern IMPORT =
      Pattern.compile("(?m)^import \\{[^}]*} from \"\\./(.*)\";\n");

  private Page() {}

  public static void write(Heading heading, Timeline timeline, Catalog catalog, OutputStream stream)
      throws IOException {
    String style = resource("page.css");
    String script = withImports("main.js", new HashSet<>());
    String policy =
        "default-src 'none'; script-src %s; style-src %s; img-src data:; base-uri 'none'; form-action 'none'; require-trusted-types-for 'script'"
            .formatted(hash(script), hash(style));
    String[] aroundData =
        resource("page.html")
            .replace("@POLICY@", policy)
            .replace("/*STYLE*/", style)
            .replace("/*SCRIPT*/", script)
            .split("\"@DATA@\"", 2);
    Writer out = new BufferedWriter(new OutputStreamWriter(stream, UTF_8));
    out.write(aroundData[0]);
    new PageData(out, catalog).write(heading, timeline);
    out.write(aroundData[1]);
    out.flush();
  }

  /**
   * Joins a module and those that it imports into one, so that building capvm needs no bundler.
   * Their top-level names must therefore all differ.
   */
  private static String withImports(String name, Set<String> joined) throws IOException {
    if (!joined.add(name)) {
      return "";
    }
    StringBuilder script = new StringBuilder();
    Matcher imports = IMPORT.matcher(resource(name));
    while (imports.find()) {
      script.append(withImports(imports.group(1), joined));
    }
    return script.append(imports.replaceAll("")).toString();
  }

  private static String resource(String name) throws IOException {
    try (InputStream in = Page.class.getResourceAsStream("page/" + name)) {
      return new String(Objects.requireNonNull(in, name).readAllBytes(), UTF_8);
    }
  }

  private static String hash(String source) {
    byte[] digest = Sha256.of(source.getBytes(UTF_8));
    return "'sha256-" + Base64.getEncoder().encodeToString(digest) + "'";
  }
}
