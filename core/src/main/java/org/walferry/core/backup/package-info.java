/** Base backups as the archive keeps them. A backup is the folder {@code backups/ID}: a few compressed tar streams, which unpack over each other into a data directory, and {@code backup.json}. That file is written last and deleted first, so a folder without it is what a crash left behind. */
@NullMarked
package org.walferry.core.backup;

import org.jspecify.annotations.NullMarked;
