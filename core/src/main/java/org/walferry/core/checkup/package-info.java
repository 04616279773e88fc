/**
 * Tests a cluster's set-up. Each member examines itself; whoever runs the check compares the answers, and then follows
 * one real segment from the primary to every standby.
 */
@NullMarked
package org.walferry.core.checkup;

import org.jspecify.annotations.NullMarked;
