/** The one writer of a member's role. {@link org.walferry.cluster.store.Roles} takes each event to the protocol, and stores
 * the new state before anyone sees it or its effects. */
@NullMarked
package org.walferry.cluster.store;

import org.jspecify.annotations.NullMarked;
