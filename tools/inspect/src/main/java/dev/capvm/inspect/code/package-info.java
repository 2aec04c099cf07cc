/** Names and disassembles guest code. A program's symbols are as hostile as the rest of it. */
@NullMarked
package dev.capvm.inspect.code;

import org.jspecify.annotations.NullMarked;
