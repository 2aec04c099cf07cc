/**
 * Who pays for what. Everything that a guest can make the kernel hold, in guest RAM or on the Java
 * heap, is charged to an account before it exists. At halt every account is back at zero.
 */
@NullMarked
package dev.capvm.kernel.quota;

import org.jspecify.annotations.NullMarked;
