/**
 * The line between PostgreSQL's two hooks and the agent: a shell script writes its request into one FIFO and reads the
 * answer from another of its own. Nothing is kept on disk, so no stale answer can be mistaken for a fresh one. A script
 * may outlive the release that wrote it, so the words on this line keep their meaning.
 */
@NullMarked
package org.walferry.core.hook;

import org.jspecify.annotations.NullMarked;
