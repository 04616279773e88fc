package org.walferry.core.pgconfig;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.regex.Pattern;

/** Which of the files that a configuration names a copy of the data directory has, under the same name. */
final class CarriedFiles {
    /** A base backup leaves these out, taking them for logs or for Walferry's own. */
    private static final Pattern LEFT_OUT = Pattern.compile("log|pg_log|walferry[.-].*");

    private CarriedFiles() {}

    /** False also where the way leads through a link, which a backup may not follow. */
    static boolean has(Path pgdata, Path file) throws IOException {
        Path name = pgdata.toAbsolutePath().relativize(file.toAbsolutePath()).normalize();
        return Files.exists(file)
                && !name.startsWith("..")
                && !LEFT_OUT.matcher(name.getName(0).toString()).matches()
                && file.toRealPath().equals(pgdata.toRealPath().resolve(name));
    }
}
