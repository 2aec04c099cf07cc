package dev.capvm.cli.sdk;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.stream.Collectors.joining;

import dev.capvm.cli.sdk.HeaderPlan.Header;
import dev.capvm.common.file.InputFile;
import dev.capvm.common.file.OutputFile;
import dev.capvm.common.file.RefusedException;
import dev.capvm.common.text.Text;
import dev.capvm.schema.model.Name;
import dev.capvm.schema.model.SchemaException;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Iterator;
import java.util.List;
import java.util.Objects;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Writes the C headers of a user's schemas. */
public final class Headers {
  private static final int MAX_ERROR_LINES = 200;
  private static final int MAX_READ_BYTES = 64 << 20;

  private Headers() {}

  /**
   * Puts each schema's header in {@code folder}, or with none beside the schema, and likewise the
   * headers that those include.
   */
  public static void generate(List<Path> schemas, List<Path> importPaths, @Nullable Path folder)
      throws RefusedException {
    for (Path schema : schemas) {
      InputFile.head(schema, 0); // Explains a missing or special file.
      if (!schema.toString().endsWith(".capnp")) {
        throw new RefusedException(schema, "is not a schema", "name a file that ends in .capnp");
      }
    }
    for (Path path : importPaths) {
      if (!Files.isDirectory(path)) {
        throw new RefusedException(path, "is not a folder", "give -I a folder of schemas");
      }
    }
    List<Header> headers = new ArrayList<>(plan(new HeaderPlan(schemas, importPaths, folder)));
    // Make may own an imported schema's header, and would rebuild all that uses it if it were
    // newer.
    headers.removeIf(header -> header.implied() && isCurrent(header));
    for (Header header : headers) {
      Path parent = header.place().getParent();
      if (parent != null) {
        create(parent);
      }
    }
    write(headers.iterator());
  }

  private static List<Header> plan(HeaderPlan plan) throws RefusedException {
    try {
      return plan.headers();
    } catch (SchemaException e) {
      Stream<String> lines =
          e.problems().isEmpty()
              ? Objects.requireNonNull(e.getMessage()).lines()
              : e.problems().stream().map(problem -> placed(problem, plan.sources()));
      throw new RefusedException(
          lines.limit(MAX_ERROR_LINES).map(Text::safe).collect(joining("\n")));
    }
  }

  /**
   * The compiler's answer has no positions, so the names on the way are looked for in the source.
   */
  private static String placed(SchemaException.Problem problem, List<Path> sources) {
    Name place = problem.place();
    for (Path source : sources) {
      if (!source.endsWith(place.file())) {
        continue;
      }
      String text = new String(start(source), UTF_8).replaceAll("#.*", "");
      int at = 0;
      for (String name : place.path()) {
        Matcher word = Pattern.compile("\\b" + name + "\\b").matcher(text);
        at = word.find(at) ? word.end() : at;
      }
      long line = text.substring(0, at).chars().filter(c -> c == '\n').count() + 1;
      return "%s:%d: error: %s: %s".formatted(source, line, place.simple(), problem.message());
    }
    return problem.toString();
  }

  private static boolean isCurrent(Header header) {
    return Arrays.equals(start(header.place()), header.text().getBytes(UTF_8));
  }

  /** A file's first bytes, or none if it cannot be read. */
  private static byte[] start(Path file) {
    if (!Files.isRegularFile(file)) {
      return new byte[0];
    }
    try (InputStream in = Files.newInputStream(file)) {
      return in.readNBytes(MAX_READ_BYTES);
    } catch (IOException e) {
      return new byte[0];
    }
  }

  private static void create(Path folder) throws RefusedException {
    try {
      if (!Files.isDirectory(folder)) {
        Files.createDirectories(folder);
      }
    } catch (FileAlreadyExistsException e) {
      throw new RefusedException(folder, "is not a folder", "give -o the folder for the headers");
    } catch (IOException e) {
      throw new RefusedException(
          folder, "cannot be made: " + InputFile.reason(e), "choose one that you can write to");
    }
  }

  /** Writes every header in full before any replaces an old one, since they include each other. */
  private static void write(Iterator<Header> headers) throws RefusedException {
    if (!headers.hasNext()) {
      return;
    }
    Header header = headers.next();
    try (OutputFile output = OutputFile.create(header.place(), OutputFile.Access.DATA)) {
      output.write(header.text().getBytes(UTF_8));
      write(headers);
      output.commit();
    }
  }
}
