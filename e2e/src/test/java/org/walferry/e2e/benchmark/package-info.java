/**
 * Gives Walferry and its peers the same work on real servers, and reports medians beside the aims. It is run by
 * {@code e2e/benchmark}, never by the build. A trial fails if its work was not done; a missed aim is only reported.
 */
@NullMarked
package org.walferry.e2e.benchmark;

import org.jspecify.annotations.NullMarked;
