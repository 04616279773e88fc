/**
 * What the archive can bring back: its timelines, its gaps, and where commits and restore points lie.
 *
 * <p>{@code index/} in the archive holds a summary of each stored segment, one file for each folder of segments, and an
 * overview that merges them into runs. Every entry carries the modification time of what it describes, so the index is
 * only a cache: it is never synced, any process may replace its files, and what is lost or stale is worked out again.
 */
@NullMarked
package org.walferry.recovery.walindex;

import org.jspecify.annotations.NullMarked;
