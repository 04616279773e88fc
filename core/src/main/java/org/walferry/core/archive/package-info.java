/**
 * Stored WAL and backups: {@code ArchiveStore} is what any back end does, and {@code Archive} is a member's own directory.
 *
 * <p>A file is written and synced in {@code tmp/}, linked to its name, which fails rather than overwrite, and then its
 * directory is synced. A crash before the link leaves only a temporary file. A crash after it leaves a whole file whose
 * name may not be durable yet, so whoever relies on a file that it finds syncs the directory again.
 */
@NullMarked
package org.walferry.core.archive;

import org.jspecify.annotations.NullMarked;
