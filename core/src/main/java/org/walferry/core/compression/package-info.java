/**
 * The compressed form in which WAL and backups travel and are stored.
 *
 * <p>A compressed file is a run of independent zstd frames, each of at most 1 MiB of content, so memory never depends on a
 * file's size and a frame is stored as it came. Before each stands a skippable frame with its length; the last thing in
 * the file is a skippable frame with the name, the digest of the content, and a CRC-32C of every byte before it.
 * {@code zstd -d} passes over skippable frames.
 */
@NullMarked
package org.walferry.core.compression;

import org.jspecify.annotations.NullMarked;
