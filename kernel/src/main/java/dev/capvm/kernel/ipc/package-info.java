/**
 * From a submission to its completion: checking it, routing it to an endpoint or a kernel object,
 * and moving messages and capabilities. A message is copied once, when it is submitted. Every
 * request completes exactly once, unless its thread ends first.
 */
@NullMarked
package dev.capvm.kernel.ipc;

import org.jspecify.annotations.NullMarked;
