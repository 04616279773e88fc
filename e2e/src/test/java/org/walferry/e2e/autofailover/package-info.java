/** Automatic failover, one case at a time, on a real etcd. */
package org.walferry.e2e.autofailover;
