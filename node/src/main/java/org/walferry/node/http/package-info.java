/** The read-only routes behind {@code http_listen}: metrics, health, and the node's role for load balancers. */
@NullMarked
package org.walferry.node.http;

import org.jspecify.annotations.NullMarked;
