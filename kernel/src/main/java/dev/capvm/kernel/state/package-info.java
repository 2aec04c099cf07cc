/**
 * The one mechanism that copies the kernel's state, and whatever state a tool adds to it.
 *
 * <p>State is plain data: objects of our own classes, arrays, and the common collections. No class
 * has code to save itself, so a new field cannot be forgotten, and a type that cannot be copied is
 * refused by name. This package uses no other part of the kernel.
 */
@NullMarked
package dev.capvm.kernel.state;

import org.jspecify.annotations.NullMarked;
