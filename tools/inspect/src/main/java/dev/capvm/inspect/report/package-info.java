/** What capvm says when a process dies or a run cannot go on. */
@NullMarked
package dev.capvm.inspect.report;

import org.jspecify.annotations.NullMarked;
