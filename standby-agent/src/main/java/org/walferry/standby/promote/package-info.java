/**
 * Carries out a promotion or a switchover, as the role protocol directs. Every step can be repeated, so after a crash of
 * the agent or of PostgreSQL the promotion starts over from its stored decision.
 */
@NullMarked
package org.walferry.standby.promote;

import org.jspecify.annotations.NullMarked;
