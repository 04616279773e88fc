/**
 * Files and directories, and writes that survive a power cut: a file's bytes are synced before it gets its name, and
 * the name before we go on.
 */
@NullMarked
package org.walferry.core.disk;

import org.jspecify.annotations.NullMarked;
