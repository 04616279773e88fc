/** Looks after a standby's own PostgreSQL: starts it, keeps its limits high enough, and leads it onto new timelines. */
@NullMarked
package org.walferry.standby.server;

import org.jspecify.annotations.NullMarked;
