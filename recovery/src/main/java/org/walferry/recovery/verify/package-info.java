/** Reads a whole archive to prove that it would restore, and repairs the WAL that another member still has. */
@NullMarked
package org.walferry.recovery.verify;

import org.jspecify.annotations.NullMarked;
