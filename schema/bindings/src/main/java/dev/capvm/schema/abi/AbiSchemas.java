package dev.capvm.schema.abi;

import dev.capvm.schema.model.SchemaException;
import dev.capvm.schema.model.Schemas;
import java.io.IOException;
import java.io.InputStream;

/**
 * The model of capvm's own schemas, for traces and other tools. Running a guest does not need it.
 */
public final class AbiSchemas {
  private static final String RESOURCE = "schemas.bin";

  private AbiSchemas() {}

  /** Parses the schemas on the first call. */
  public static Schemas load() {
    return Holder.SCHEMAS;
  }

  private static final class Holder {
    static final Schemas SCHEMAS = parse();

    private static Schemas parse() {
      try (InputStream request = AbiSchemas.class.getResourceAsStream(RESOURCE)) {
        if (request == null) {
          throw new IllegalStateException("this build of capvm lacks " + RESOURCE);
        }
        return Schemas.parse(request.readAllBytes());
      } catch (IOException | SchemaException e) {
        throw new IllegalStateException("this build of capvm has a damaged " + RESOURCE, e);
      }
    }
  }
}
