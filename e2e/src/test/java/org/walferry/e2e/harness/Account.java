package org.walferry.e2e.harness;

import com.sun.security.auth.module.UnixSystem;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.ArrayList;
import java.util.List;

/** The user who owns every server and home: the caller, or an unprivileged one when the caller is root. */
public final class Account {
    public static final boolean CALLER_IS_ROOT = new UnixSystem().getUid() == 0;
    public static final String NAME =
            CALLER_IS_ROOT ? System.getProperty("walferry.user", "nobody") : System.getProperty("user.name");
    private static final String GROUP = Result.of("id", "-g", NAME).ok().out().strip();

    private Account() {}

    /** The command as this user runs it. {@code setpriv} execs, so the process id is the command's own. */
    public static List<String> command(Object... words) {
        List<String> command = new ArrayList<>();
        if (CALLER_IS_ROOT) {
            command.addAll(List.of("setpriv", "--reuid", NAME, "--regid", GROUP, "--init-groups"));
        }
        for (Object word : words) {
            command.add(word.toString());
        }
        return command;
    }

    /** Hands over a file or tree that the test made itself. */
    public static Path give(Path path) {
        if (CALLER_IS_ROOT) {
            Result.of("chown", "-hR", NAME + ":" + GROUP, path).ok();
        }
        return path;
    }

    /** A folder of the caller's in the temporary directory, for what later runs may use again. */
    public static Path keptDirectory(String purpose, String key) throws IOException {
        String caller = System.getProperty("user.name");
        Path kept = Files.createDirectories(
                Path.of(System.getProperty("java.io.tmpdir"), "walferry-%s-%s-%s".formatted(purpose, caller, key)));
        if (!Files.getOwner(kept, LinkOption.NOFOLLOW_LINKS).getName().equals(caller)) {
            throw new IOException(kept + " belongs to another user");
        }
        return kept;
    }

    static Path temporaryDirectory(String prefix) {
        return Unchecked.get(() -> {
            Path directory = Files.createTempDirectory(prefix).toRealPath();
            Files.setPosixFilePermissions(directory, PosixFilePermissions.fromString("rwxr-xr-x"));
            return give(directory);
        });
    }
}
