/** The few things that every other package speaks in: failures, problems, progress, JSON and threads. */
@NullMarked
package org.walferry.core;

import org.jspecify.annotations.NullMarked;
