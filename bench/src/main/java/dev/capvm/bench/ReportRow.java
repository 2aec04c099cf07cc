package dev.capvm.bench;

import java.util.OptionalDouble;

/**
 * A line of the report.
 *
 * @param id what {@code ONLY} selects
 * @param against what ours is divided by
 * @param target the highest ratio that meets it
 */
record ReportRow(String id, String work, String against, OptionalDouble target) {
  ReportRow(String id, String work, String against, double target) {
    this(id, work, against, OptionalDouble.of(target));
  }
}
