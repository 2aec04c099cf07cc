package dev.capvm.schema.model;

/** A constant. */
public record ConstDecl(long id, Name name, String doc, Type type, Literal value)
    implements Declaration {}
