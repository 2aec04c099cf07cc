/**
 * Decides where things are drawn. One drawing holds everything that the run ever had, so that a
 * node keeps its place at every moment. Only {@code GraphLayout} knows the layout library.
 */
@NullMarked
package dev.capvm.view.layout;

import org.jspecify.annotations.NullMarked;
