/** How a primary stops being one: by a switchover, or by learning that it was replaced. */
@NullMarked
package org.walferry.primary.stepdown;

import org.jspecify.annotations.NullMarked;
