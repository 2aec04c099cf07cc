/**
 * Compiled Cap'n Proto schemas as immutable records, starting from {@link
 * dev.capvm.schema.model.Schemas}.
 *
 * <p>A model that exists is sound, even if its bytes were hostile: names are identifiers, every id
 * resolves to a declaration of the right kind, and every field lies inside its struct. Only doc
 * comments, namespaces, import paths, the ids in a brand and the contents of literals are
 * arbitrary.
 */
@NullMarked
package dev.capvm.schema.model;

import org.jspecify.annotations.NullMarked;
