/**
 * The seeded fault run: a primary and two standbys under a workload, hit by overlapping faults and made to change
 * roles, while the promises are watched from outside. The seed fixes what is struck and when; how that interleaves with
 * the servers is up to the machine.
 */
@NullMarked
package org.walferry.e2e.faults;

import org.jspecify.annotations.NullMarked;
