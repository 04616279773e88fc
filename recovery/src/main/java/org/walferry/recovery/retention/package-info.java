/**
 * The only code that deletes from an archive. {@link org.walferry.recovery.retention.Retention} decides, and {@link
 * org.walferry.recovery.retention.Pruner} removes backups first, then records how far WAL is let go, then removes that WAL.
 * A kill at any point therefore leaves spare files, and never a listed backup without its WAL.
 */
@NullMarked
package org.walferry.recovery.retention;

import org.jspecify.annotations.NullMarked;
