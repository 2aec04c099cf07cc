package dev.capvm.inspect.trace;

import dev.capvm.common.file.RefusedException;
import dev.capvm.kernel.boot.BootImage;
import dev.capvm.schema.abi.AbiSchemas;
import dev.capvm.schema.dynamic.Catalog;
import dev.capvm.schema.model.SchemaException;
import dev.capvm.schema.model.Schemas;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;

/** Finds the schemas by which an image's calls are decoded. */
public final class Catalogs {
  private static final String BUILT_IN = "/dev/capvm/builtin/schemas.bin";

  private Catalogs() {}

  /** The schemas by which to decode the calls of an image that came from {@code file}. */
  public static Catalog of(Path file, BootImage image) throws RefusedException {
    try {
      return of(image);
    } catch (SchemaException e) {
      throw new RefusedException(
          file, "its schemas are damaged: " + e.getMessage(), "build the image again");
    }
  }

  /**
   * The kernel's schemas, the image's own, and those of the built-in programs.
   *
   * @throws SchemaException if the image's are damaged
   */
  public static Catalog of(BootImage image) throws SchemaException {
    List<Schemas> sources = new ArrayList<>(List.of(AbiSchemas.load()));
    for (byte[] request : requestsOf(image)) {
      sources.add(Schemas.parse(request));
    }
    return new Catalog(sources);
  }

  /** Those beyond the kernel's, each set as a {@code CodeGeneratorRequest}. */
  public static List<byte[]> requestsOf(BootImage image) {
    List<byte[]> requests = new ArrayList<>();
    if (image.schemas().length > 0) {
      requests.add(image.schemas());
    }
    try (InputStream builtIn = Catalogs.class.getResourceAsStream(BUILT_IN)) {
      if (builtIn != null) {
        requests.add(builtIn.readAllBytes());
      }
    } catch (IOException e) {
      throw new IllegalStateException("cannot read the built-in schemas", e);
    }
    return requests;
  }
}
