/** Gives a new standby its data directory: from a base backup that the primary sends, or by adopting one. */
@NullMarked
package org.walferry.standby.seed;

import org.jspecify.annotations.NullMarked;
