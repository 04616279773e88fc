/** The role protocol. */
@NullMarked
package org.walferry.cluster.protocol;

import org.jspecify.annotations.NullMarked;
