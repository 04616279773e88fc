/**
 * Feeds a recovering server through {@code restore_command}. The server runs under {@code standby.signal}, where
 * "absent" only makes it ask again; it accepts writes only once it has been asked to promote, which happens here and nowhere
 * else.
 */
@NullMarked
package org.walferry.recovery.replay;

import org.jspecify.annotations.NullMarked;
