/**
 * Turns a standby into the primary.
 *
 * <p>The decision is written to {@code promotion.json} before anything else is done, and that file stays until the node
 * runs as a primary. Every later step can be repeated, so after a crash of the agent or of PostgreSQL the promotion
 * starts over from the decision and goes as far as it has not yet come.
 */
@NullMarked
package org.walferry.standby.promote;

import org.jspecify.annotations.NullMarked;
