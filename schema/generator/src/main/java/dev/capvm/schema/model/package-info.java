/**
 * Compiled Cap'n Proto schemas as immutable records, starting from {@link
 * dev.capvm.schema.model.Schemas}.
 *
 * <p>A model that exists is sound, even if its bytes were hostile: names are identifiers, every id
 * resolves to a declaration of the right kind, and every field lies inside its struct. Only doc
 * comments and the contents of literals are arbitrary. It holds the supported subset alone.
 */
@NullMarked
package dev.capvm.schema.model;

import org.jspecify.annotations.NullMarked;
