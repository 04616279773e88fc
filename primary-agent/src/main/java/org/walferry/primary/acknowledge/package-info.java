/** Tells PostgreSQL when a file is safe. */
@NullMarked
package org.walferry.primary.acknowledge;

import org.jspecify.annotations.NullMarked;
