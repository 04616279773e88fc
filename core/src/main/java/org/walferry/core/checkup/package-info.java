/** Judges a server's settings, for the agents and for {@code walferry check} alike. */
@NullMarked
package org.walferry.core.checkup;

import org.jspecify.annotations.NullMarked;
