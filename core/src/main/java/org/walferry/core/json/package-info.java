/** JSON as Walferry stores and prints it. */
@NullMarked
package org.walferry.core.json;

import org.jspecify.annotations.NullMarked;
