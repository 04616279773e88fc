/** The primary agent: puts together watching, shipping and acknowledging. */
@NullMarked
package org.walferry.primary;

import org.jspecify.annotations.NullMarked;
