/** The etcd client: linearizable reads and transactions on single keys, with TLS, logins and several endpoints. */
@NullMarked
package org.walferry.cluster.etcd;

import org.jspecify.annotations.NullMarked;
