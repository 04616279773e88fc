/** What the primary has to ship: the files that PostgreSQL has finished, and how far it has flushed the open one. */
@NullMarked
package org.walferry.primary.wal;

import org.jspecify.annotations.NullMarked;
