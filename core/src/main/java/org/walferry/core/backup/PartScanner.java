package org.walferry.core.backup;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Objects;
import org.apache.commons.compress.archivers.tar.TarArchiveEntry;
import org.apache.commons.compress.archivers.tar.TarConstants;
import org.apache.commons.compress.archivers.zip.ZipEncoding;
import org.apache.commons.compress.archivers.zip.ZipEncodingHelper;
import org.jspecify.annotations.Nullable;
import org.walferry.core.Failure;
import org.walferry.core.compression.VerifyingSink;

/**
 * Holds a part's entries to an {@link EntryRule} as its tar stream goes by, keeping no more than one header. The
 * library's reader pulls its input, which would cost a thread and a copy, so only its header parser is used here.
 *
 * <p>It takes no more of the tar format than Walferry writes, so that no other reader can find an entry that it missed.
 */
public final class PartScanner implements VerifyingSink.Inspector {
    private static final int BLOCK = TarConstants.DEFAULT_RCDSIZE;
    private static final int MAX_LONG_NAME_BYTES = 16 * BLOCK;
    private static final ByteBuffer ZEROS = ByteBuffer.allocate(BLOCK).asReadOnlyBuffer();
    private static final ZipEncoding NAMES = ZipEncodingHelper.getZipEncoding(UTF_8);

    private enum Expecting {
        HEADER,
        LONG_NAME,
        ONLY_ZEROS
    }

    private final EntryRule rule;
    private final ByteBuffer header = ByteBuffer.allocate(BLOCK);
    private Expecting expecting = Expecting.HEADER;
    private ByteBuffer collected = header;
    private long bytesToSkip;

    /** The path of the entry that comes next, if it did not fit in that entry's header. */
    private @Nullable String longName;

    public PartScanner(EntryRule rule) {
        this.rule = rule;
    }

    @Override
    public void inspect(long offset, ByteBuffer content) {
        while (content.hasRemaining()) {
            int count = (int) Math.min(content.remaining(), bytesToSkip > 0 ? bytesToSkip : collected.remaining());
            if (bytesToSkip > 0) {
                bytesToSkip -= count;
            } else if (!collected.put(content.slice(content.position(), count)).hasRemaining()) {
                takeCollected();
            }
            content.position(content.position() + count);
        }
    }

    @Override
    public void end() {
        if (expecting != Expecting.ONLY_ZEROS) {
            throw malformed("it ends too soon");
        }
    }

    private void takeCollected() {
        if (expecting == Expecting.LONG_NAME) {
            longName = pathIn(collected.array());
            bytesToSkip = paddingAfter(collected.capacity());
            expecting = Expecting.HEADER;
            collected = header;
        } else if (header.flip().equals(ZEROS)) {
            expecting = Expecting.ONLY_ZEROS;
        } else if (expecting == Expecting.ONLY_ZEROS) {
            throw malformed("it goes on after its end");
        } else {
            take(parseHeader());
        }
        header.clear();
    }

    private void take(TarArchiveEntry entry) {
        long size = entry.getSize();
        if (entry.getLinkFlag() != TarConstants.LF_PAX_EXTENDED_HEADER_LC) {
            rule.admit(Objects.requireNonNullElse(longName, entry.getName()), entry);
            longName = null;
            bytesToSkip = size + paddingAfter(size);
        } else if (longName == null && size > 0 && size <= MAX_LONG_NAME_BYTES) {
            expecting = Expecting.LONG_NAME;
            collected = ByteBuffer.allocate((int) size);
        } else {
            throw malformed("an extended header is repeated, empty or too long");
        }
    }

    private TarArchiveEntry parseHeader() {
        try {
            TarArchiveEntry entry = new TarArchiveEntry(header.array(), NAMES);
            if (entry.isCheckSumOK() && entry.getSize() <= BackupSink.MAX_PART_BYTES) {
                return entry;
            }
        } catch (IOException | IllegalArgumentException unreadable) {
            throw malformed("a header cannot be read");
        }
        throw malformed("a header is damaged");
    }

    /** An extended header holds records of the form "LENGTH KEY=VALUE\n". Keys other than the path change sizes and types. */
    private String pathIn(byte[] extendedHeader) {
        String text = new String(extendedHeader, UTF_8);
        String start = extendedHeader.length + " path=";
        if (!text.startsWith(start) || !text.endsWith("\n")) {
            throw malformed("an extended header holds something other than one path");
        }
        return text.substring(start.length(), text.length() - 1);
    }

    private static long paddingAfter(long size) {
        return Math.floorMod(-size, BLOCK);
    }

    private Failure malformed(String why) {
        return rule.refusal("a part is not a tar stream as Walferry writes it: " + why);
    }
}
