package dev.capvm.schema.model;

/** The type of a field, constant or list element. {@link Schemas} resolves the ids. */
public sealed interface Type {
  /** Whether a field of this type lies in the pointer section. */
  default boolean isPointer() {
    return !(this instanceof Primitive || this instanceof EnumRef);
  }

  /** The width of a field of this type. A pointer is 64 bits wide. */
  default int bits() {
    return Long.SIZE;
  }

  /** The type inside all levels of list; this type if it is no list. */
  default Type innermost() {
    return this instanceof ListOf list ? list.element().innermost() : this;
  }

  /** Whether the schema leaves open what a value is: AnyPointer and its kin, or a parameter. */
  default boolean isOpen() {
    return this instanceof Any || this instanceof Parameter;
  }

  /** Void, Bool and the numbers, in the order of schema.capnp's {@code Type}. */
  enum Primitive implements Type {
    VOID("Void", 0),
    BOOL("Bool", 1),
    INT8("Int8", 8),
    INT16("Int16", 16),
    INT32("Int32", 32),
    INT64("Int64", 64),
    UINT8("UInt8", 8),
    UINT16("UInt16", 16),
    UINT32("UInt32", 32),
    UINT64("UInt64", 64),
    FLOAT32("Float32", 32),
    FLOAT64("Float64", 64);

    private final String schemaName;
    private final int bits;

    Primitive(String schemaName, int bits) {
      this.schemaName = schemaName;
      this.bits = bits;
    }

    /** As a schema spells it. */
    public String schemaName() {
      return schemaName;
    }

    @Override
    public int bits() {
      return bits;
    }
  }

  /** Text and Data. */
  enum Blob implements Type {
    TEXT,
    DATA
  }

  /** A pointer to something that the schema leaves open. */
  enum Any implements Type {
    POINTER("AnyPointer"),
    STRUCT("AnyStruct"),
    LIST("AnyList");

    private final String schemaName;

    Any(String schemaName) {
      this.schemaName = schemaName;
    }

    /** As a schema spells it. */
    public String schemaName() {
      return schemaName;
    }
  }

  /** A type parameter of the generic declaration {@code scopeId}. It is stored as an AnyPointer. */
  record Parameter(long scopeId, int index) implements Type {}

  /** A list. */
  record ListOf(Type element) implements Type {}

  /** An enum. */
  record EnumRef(long id) implements Type {
    @Override
    public int bits() {
      return Short.SIZE;
    }
  }

  /** A struct, and what its type parameters stand for if it is generic. */
  record StructRef(long id, Brand brand) implements Type {
    public StructRef(long id) {
      this(id, Brand.NONE);
    }
  }

  /** A capability with the given interface; with any, if the id is 0. */
  record Capability(long interfaceId) implements Type {
    /** The schema type {@code Capability}. */
    public static final Capability ANY = new Capability(0);
  }
}
