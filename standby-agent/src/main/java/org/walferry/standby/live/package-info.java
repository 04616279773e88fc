/** {@code replay = "live"}: the agent acts as a walsender for its own server, and streams it the WAL that is stored and checked. */
@NullMarked
package org.walferry.standby.live;

import org.jspecify.annotations.NullMarked;
