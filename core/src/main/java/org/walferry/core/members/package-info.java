/**
 * Who belongs to a cluster. There is no certificate authority: each node has a self-signed certificate, and the roster,
 * which the primary hands on, pins them all.
 */
@NullMarked
package org.walferry.core.members;

import org.jspecify.annotations.NullMarked;
