package org.walferry.core.hook;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.StandardCopyOption;
import org.slf4j.LoggerFactory;

/**
 * Puts a segment where PostgreSQL wants it, which saves the hook from starting {@code mv}. The hook may have given up
 * long ago, and the server be asking for another segment under the same name. So only the newest request is served here:
 * a server reads that name only after a later request has succeeded, and that one's file is then the last to get it.
 */
final class Renames {
    private static final String FOR_THE_SERVER = "RECOVERYXLOG";

    private long newest;

    /** To be called in the order in which the requests were made. */
    synchronized long noteRequest() {
        return ++newest;
    }

    /** What is left to tell the hook. */
    synchronized HookAnswer complete(long number, HookRequest request, HookAnswer answer) {
        if (answer instanceof HookAnswer.Deliver delivery
                && number == newest
                && request.file().endsWith(FOR_THE_SERVER)) {
            try {
                Files.move(delivery.file(), request.file(), StandardCopyOption.ATOMIC_MOVE);
                return HookAnswer.DELIVERED;
            } catch (IOException e) {
                LoggerFactory.getLogger(Renames.class).debug("the hook moves it, or says why it cannot", e);
            }
        }
        return answer;
    }
}
