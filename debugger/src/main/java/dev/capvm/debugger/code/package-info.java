/** Names and disassembles guest code. A program's symbols are as hostile as the rest of it. */
@NullMarked
package dev.capvm.debugger.code;

import org.jspecify.annotations.NullMarked;
