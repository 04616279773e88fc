/**
 * Lays out a data directory for a seed, a restore, a drill or a rejoin: the backup's files, tablespaces that no other
 * server uses, this host's own files, and the settings for recovery. The file {@code walferry.unfinished} is written first
 * and removed last, and marks all that is in the directory as ours to wipe.
 */
@NullMarked
package org.walferry.recovery.layout;

import org.jspecify.annotations.NullMarked;
