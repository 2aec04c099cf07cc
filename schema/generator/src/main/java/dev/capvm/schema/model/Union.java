package dev.capvm.schema.model;

import java.util.List;

/**
 * The fields of a struct or group of which only one is set.
 *
 * @param offset where the 16-bit discriminant lies in the data section, in units of 16 bits
 * @param members each at the index that is its discriminant
 */
public record Union(int offset, List<Field> members) {
  public Union {
    members = List.copyOf(members);
  }
}
