/**
 * A primary's data directory on a node that is not the primary: keeping it from writes, also at a boot, and the two ways
 * on, a rejoin and a failback. The role protocol decides; these classes report to it and carry out its effects.
 */
@NullMarked
package org.walferry.node.replaced;

import org.jspecify.annotations.NullMarked;
