/** What people read: tables, progress, errors and logs. */
@NullMarked
package org.walferry.cli.output;

import org.jspecify.annotations.NullMarked;
