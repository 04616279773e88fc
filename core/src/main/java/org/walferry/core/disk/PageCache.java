package org.walferry.core.disk;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.slf4j.LoggerFactory;

/**
 * Tells the kernel that files will not be read again. Java has no {@code posix_fadvise}, so {@code dd} is asked, through
 * one {@code xargs} that ends with this process. It is only advice: where those two cannot do it, nothing happens.
 */
public final class PageCache implements Closeable {
    /** Well within a pipe's buffer, so that a helper which hangs blocks nobody. */
    private static final int MOST_UNANSWERED = 8;

    private static final List<String> HELPER =
            List.of("xargs", "-0", "-I", "{}", "dd", "if={}", "iflag=nocache", "count=0", "status=noxfer");

    private @Nullable Process helper;
    private int unanswered;
    private boolean broken;

    public synchronized void drop(Path file) {
        try {
            if (helper == null && !broken) {
                helper = new ProcessBuilder(HELPER).redirectErrorStream(true).start();
            }
            if (helper != null && isKeepingUp(helper)) {
                helper.getOutputStream().write((file.toAbsolutePath() + "\0").getBytes(UTF_8));
                helper.getOutputStream().flush();
            }
        } catch (IOException e) {
            LoggerFactory.getLogger(PageCache.class).debug("files stay in the page cache", e);
            close();
        }
    }

    /** Each run of {@code dd} prints something. */
    private boolean isKeepingUp(Process running) throws IOException {
        int printed = running.getInputStream().available();
        running.getInputStream().skipNBytes(printed);
        unanswered = printed > 0 ? 1 : unanswered + 1;
        return unanswered <= MOST_UNANSWERED;
    }

    @Override
    public synchronized void close() {
        broken = true;
        if (helper != null) {
            helper.destroy();
            helper = null;
        }
    }
}
