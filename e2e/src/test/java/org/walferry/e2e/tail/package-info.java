/** Shipping the open segment: what it keeps when a primary dies, and what it costs while one lives. */
@NullMarked
package org.walferry.e2e.tail;

import org.jspecify.annotations.NullMarked;
