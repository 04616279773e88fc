package org.walferry.core.pack;

/**
 * Identifies content, however it was compressed.
 *
 * @param sha256 of the content up to its last byte that is not zero, so a segment's padding costs no hashing
 */
public record Digest(long size, String sha256) {}
