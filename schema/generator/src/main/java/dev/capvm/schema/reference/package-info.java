/** Turns the schema model and its doc comments into a Markdown page. It touches no file. */
@NullMarked
package dev.capvm.schema.reference;

import org.jspecify.annotations.NullMarked;
