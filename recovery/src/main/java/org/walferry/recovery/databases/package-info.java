/** Whether a server has the collations, dictionaries and libraries that its databases use. */
@NullMarked
package org.walferry.recovery.databases;

import org.jspecify.annotations.NullMarked;
