/** The values of automatic failover: what etcd holds, what members tell each other, and what they store. */
@NullMarked
package org.walferry.cluster.lease;

import org.jspecify.annotations.NullMarked;
