/**
 * Drives the PostgreSQL server on this host: starts and stops it, connects to it and edits its settings. Of its
 * programs only {@code pg_ctl} and {@code postgres} are needed.
 */
@NullMarked
package org.walferry.core.postgres;

import org.jspecify.annotations.NullMarked;
