/**
 * Makes each standby's archive catch up with what the primary has. Every standby has a link with threads and a
 * connection of its own, so none can slow another.
 */
@NullMarked
package org.walferry.primary.ship;

import org.jspecify.annotations.NullMarked;
