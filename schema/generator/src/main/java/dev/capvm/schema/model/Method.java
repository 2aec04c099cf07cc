package dev.capvm.schema.model;

/** A method. {@link Schemas#struct} resolves the ids of its two structs. */
public record Method(String name, String doc, int ordinal, long paramsId, long resultsId) {}
