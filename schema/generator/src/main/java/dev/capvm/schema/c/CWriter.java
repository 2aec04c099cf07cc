package dev.capvm.schema.c;

import dev.capvm.schema.model.SchemaException;
import dev.capvm.schema.model.SchemaFile;
import dev.capvm.schema.model.Schemas;
import java.util.SortedMap;
import java.util.TreeMap;

/** Turns schemas into C headers. */
public final class CWriter {
  private CWriter() {}

  /**
   * Returns the text of a header for each requested file, by its name: {@code store.capnp} gives
   * {@code store.capnp.h}.
   *
   * @throws SchemaException if two files, or two things in a file, would get the same name
   */
  public static SortedMap<String, String> write(Schemas schemas) throws SchemaException {
    SortedMap<String, String> headers = new TreeMap<>();
    for (SchemaFile file : schemas.requestedFiles()) {
      String name = HeaderWriter.headerName(file);
      if (headers.put(name, new HeaderWriter(schemas, file).write()) != null) {
        throw new SchemaException("two schema files would both give " + name + "; rename one");
      }
    }
    return headers;
  }
}
