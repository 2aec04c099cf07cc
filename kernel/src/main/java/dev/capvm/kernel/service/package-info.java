/**
 * The objects that the kernel implements, one class for each interface of the schemas. A method
 * reads its parameters and checks, then acts: messages are decoded lazily, so even reading one can
 * refuse. An object that is bound to its holder is one for all processes, and acts on whoever calls
 * it.
 */
@NullMarked
package dev.capvm.kernel.service;

import org.jspecify.annotations.NullMarked;
