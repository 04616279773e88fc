/**
 * The whole life of a cluster in which nothing has its usual value. The settings are in {@code settings.txt} among the
 * test resources, which must account for every one that the server has.
 */
package org.walferry.e2e.difficult;
