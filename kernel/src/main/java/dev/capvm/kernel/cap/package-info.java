/**
 * Capabilities and the tables that hold them. A process reaches an object only through a slot of
 * its own table, an id never names two capabilities, and each capability is one counted reference
 * to its object. This package knows no process and no particular object.
 */
@NullMarked
package dev.capvm.kernel.cap;

import org.jspecify.annotations.NullMarked;
