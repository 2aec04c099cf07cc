/**
 * Writes a run as one HTML file. The page makes no request, and whatever a guest chose reaches it
 * only as JSON data, which its script shows as text.
 */
@NullMarked
package dev.capvm.view;

import org.jspecify.annotations.NullMarked;
