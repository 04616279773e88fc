/** Keeps absent standbys from filling the primary's disk, and says how things stand. */
@NullMarked
package org.walferry.primary.backlog;

import org.jspecify.annotations.NullMarked;
