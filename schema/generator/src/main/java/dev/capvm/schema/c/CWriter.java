package dev.capvm.schema.c;

import dev.capvm.schema.model.Declaration;
import dev.capvm.schema.model.Name;
import dev.capvm.schema.model.SchemaException;
import dev.capvm.schema.model.SchemaFile;
import dev.capvm.schema.model.Schemas;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.function.Function;

/** Turns schemas into C headers. */
public final class CWriter {
  private CWriter() {}

  /**
   * Returns the text of a header for each requested file, by its name: {@code store.capnp} gives
   * {@code store.capnp.h}. They are meant for one folder, which is on the include path.
   *
   * @throws SchemaException if two files would get the same name
   */
  public static SortedMap<String, String> write(Schemas schemas) throws SchemaException {
    SortedMap<String, String> headers = new TreeMap<>();
    for (SchemaFile file : schemas.requestedFiles()) {
      String name = headerName(file);
      if (headers.put(name, write(schemas, file, CWriter::headerName)) != null) {
        throw new SchemaException("two schema files would both give " + name + "; rename one");
      }
    }
    return headers;
  }

  /** Returns one file's header. {@code include} says by what path it reaches another file's. */
  public static String write(
      Schemas schemas, SchemaFile file, Function<SchemaFile, String> include) {
    return new HeaderWriter(schemas, file).write(include);
  }

  /**
   * Refuses declarations that even their full names would not tell apart.
   *
   * @throws SchemaException with all of them
   */
  public static void requireDistinctNames(Schemas schemas) throws SchemaException {
    Map<String, Name> seen = new HashMap<>();
    List<SchemaException.Problem> problems = new ArrayList<>();
    for (SchemaFile file : schemas.files()) {
      for (Declaration declaration : file.declarations()) {
        Name other = seen.putIfAbsent(CNames.of(declaration), declaration.name());
        if (other != null) {
          problems.add(
              new SchemaException.Problem(
                  declaration.name(),
                  "another file, "
                      + other.file()
                      + ", has this name and the same C prefix; give one of them"
                      + " $import \"/capvm/ring.capnp\".cPrefix(\"mine\");"));
        }
      }
    }
    if (!problems.isEmpty()) {
      throw new SchemaException(problems);
    }
  }

  private static String headerName(SchemaFile file) {
    return file.requested() ? file.stem() + ".capnp.h" : file.name() + ".h";
  }
}
