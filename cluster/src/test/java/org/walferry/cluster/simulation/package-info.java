/**
 * A deterministic simulation that drives the role protocol's own code. {@code Chaos} and then {@code Operator} act on a
 * {@code World}, while {@code Monitor} and {@code CommitAudit} check it. docs/roles.md says what they excuse.
 */
@NullMarked
package org.walferry.cluster.simulation;

import org.jspecify.annotations.NullMarked;
