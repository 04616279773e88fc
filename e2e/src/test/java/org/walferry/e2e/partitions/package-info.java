/**
 * The seeded fault run for automatic failover: three hosts and three members of etcd, each in a network namespace of
 * its own, with no operator. Clients write to every server that will take a write, and what they were told is judged
 * afterwards. The seed fixes what is struck and when; how that interleaves with the servers is up to the machine.
 */
@NullMarked
package org.walferry.e2e.partitions;

import org.jspecify.annotations.NullMarked;
