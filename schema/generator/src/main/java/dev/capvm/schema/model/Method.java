package dev.capvm.schema.model;

/**
 * A method. {@link Schemas#struct} resolves the ids of its two structs.
 *
 * @param streaming whether it is declared {@code -> stream}. Its results are then an empty struct
 */
public record Method(
    String name,
    String doc,
    int ordinal,
    Type.StructRef params,
    Type.StructRef results,
    boolean streaming) {
  public long paramsId() {
    return params.id();
  }

  public long resultsId() {
    return results.id();
  }
}
