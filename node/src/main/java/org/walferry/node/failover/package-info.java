/** Automatic failover's driver: it looks at the host for the role protocol, talks to etcd and the members, and keeps the guard. */
@NullMarked
package org.walferry.node.failover;

import org.jspecify.annotations.NullMarked;
