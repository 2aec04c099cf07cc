package dev.capvm.schema.model;

/** The features outside the supported subset, each with the way around it. */
enum Unsupported {
  GENERICS("generics are", "declare a type for each use"),
  INHERITANCE("interface inheritance is", "repeat the methods, or hand out a second capability"),
  STREAMING("streaming is", "replace \"-> stream\" with \"-> ()\""),
  ANNOTATIONS("annotations are", "remove them"),
  CAPABILITY_LIST("a list of capabilities is", "use a list of structs with a capability field"),
  CAPABILITY_CONSTANT("a capability constant is", "remove it");

  private final String subject;
  private final String advice;

  Unsupported(String subject, String advice) {
    this.subject = subject;
    this.advice = advice;
  }

  SchemaException at(Name place) {
    return refusal(place, subject, advice);
  }

  /** Refuses AnyPointer, AnyStruct or AnyList. */
  static SchemaException untyped(String type, Name place) {
    return refusal(place, type + " is", "use a named type, a union or Data");
  }

  private static SchemaException refusal(Name place, String subject, String advice) {
    return new SchemaException(place + ": " + subject + " not supported; " + advice);
  }
}
