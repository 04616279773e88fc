/**
 * Makes a replaced primary, or a standby that cannot go on, a standby of today's primary.
 *
 * <p>WAL that the primary's timeline does not have is saved before anything changes. From the first change to the last,
 * the home holds {@code rejoin.json}: no agent acts while it is there, and a rejoin that finds it trusts nothing in the
 * data directory and seeds afresh. Nothing is deleted; what is in the way is set aside.
 */
@NullMarked
package org.walferry.recovery.rejoin;

import org.jspecify.annotations.NullMarked;
