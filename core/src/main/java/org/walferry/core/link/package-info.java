/**
 * How members reach each other: gRPC over mutual TLS, where a peer is trusted if, and only if, the roster pins its
 * certificate.
 */
@NullMarked
package org.walferry.core.link;

import org.jspecify.annotations.NullMarked;
