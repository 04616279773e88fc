/** The role protocol: {@link org.walferry.cluster.protocol.Protocol#step} takes a member's state and an event, and gives
 * its next state and the effects to carry out. There is no I/O, clock or thread here. docs/roles.md draws it.
 *
 * <p>News and orders only change the state. Effects come from observations, which the agents repeat, so whatever a crash
 * cut short is asked for again for as long as its condition holds.
 */
@NullMarked
package org.walferry.cluster.protocol;

import org.jspecify.annotations.NullMarked;
