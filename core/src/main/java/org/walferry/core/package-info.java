/** The few things that every other package speaks in: failures, problems, progress, threads and waiting. */
@NullMarked
package org.walferry.core;

import org.jspecify.annotations.NullMarked;
