/**
 * GDB's remote serial protocol, in all-stop mode, over the debugger's engine. Each process is an
 * inferior. No packet reaches a host file, and none that is malformed has any effect.
 */
@NullMarked
package dev.capvm.debugger.gdb;

import org.jspecify.annotations.NullMarked;
