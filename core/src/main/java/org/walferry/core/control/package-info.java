/** How a command talks to the agent of its own home: a Unix socket inside the owner-only home. */
@NullMarked
package org.walferry.core.control;

import org.jspecify.annotations.NullMarked;
