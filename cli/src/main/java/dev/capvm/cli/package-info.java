/** The {@code capvm} command. It is the only code that touches the process's streams and status. */
@NullMarked
package dev.capvm.cli;

import org.jspecify.annotations.NullMarked;
