/** The primary agent's sessions with its own PostgreSQL. */
@NullMarked
package org.walferry.primary.server;

import org.jspecify.annotations.NullMarked;
