package org.walferry.core.compression;

import java.nio.ByteBuffer;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.util.HexFormat;

/** Works out a {@link Digest}, piece by piece. */
final class Digester {
    private final MessageDigest sha256;
    private long size;
    private long hashed;

    Digester() {
        try {
            sha256 = MessageDigest.getInstance("SHA-256");
        } catch (NoSuchAlgorithmException e) {
            throw new IllegalStateException("every Java runtime has SHA-256", e);
        }
    }

    /** Leaves the buffer's position alone. */
    void add(ByteBuffer content) {
        int significant = Zeros.lengthBeforePadding(content);
        if (significant > 0) {
            while (hashed < size) {
                ByteBuffer zeros = Zeros.upTo(size - hashed);
                hashed += zeros.remaining();
                sha256.update(zeros);
            }
            sha256.update(content.slice(content.position(), significant));
            hashed += significant;
        }
        size += content.remaining();
    }

    long size() {
        return size;
    }

    Digest finish() {
        return new Digest(size, HexFormat.of().formatHex(sha256.digest()));
    }
}
