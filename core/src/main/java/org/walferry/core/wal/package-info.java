/**
 * PostgreSQL's own formats, for majors 14 to 19 on 64-bit builds: positions, file names, timeline
 * histories, WAL pages and records, and {@code pg_control}. Binary fields are in this machine's
 * byte order. Nothing here writes.
 */
@NullMarked
package org.walferry.core.wal;

import org.jspecify.annotations.NullMarked;
