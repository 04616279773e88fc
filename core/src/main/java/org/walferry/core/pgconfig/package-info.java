/** Reads PostgreSQL's configuration files, and rewrites them so that a copy of a server depends on no file of the original. */
@NullMarked
package org.walferry.core.pgconfig;

import org.jspecify.annotations.NullMarked;
