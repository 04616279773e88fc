package org.walferry.core.hook;

import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Objects;
import org.walferry.core.disk.Durable;

/** The script that PostgreSQL runs, and the settings that make it do so. */
public final class HookScript {
    /** While a file of this name is beside the script, only the agent's word makes {@code restore_command} fail. */
    public static final String PROMOTION_FILE = "promotion.json";

    private static final String NAME = "walferry-hook";

    private HookScript() {}

    public static void install(Path homeDir) throws IOException {
        try (InputStream resource = Objects.requireNonNull(HookScript.class.getResourceAsStream(NAME + ".sh"))) {
            byte[] script = resource.readAllBytes();
            Path file = homeDir.resolve(NAME);
            Files.createDirectories(homeDir.resolve("run"));
            if (!Files.exists(file) || !Arrays.equals(script, Files.readAllBytes(file))) {
                Durable.replace(file, script);
            }
        }
    }

    public static String archiveCommand(Path homeDir) {
        return invocation(homeDir) + " archive %f \"%p\"";
    }

    /**
     * PostgreSQL stops when its command is killed or cannot be run, so the loop runs the script again. Only its own
     * "absent" (1) and "quit" (131) get through.
     */
    public static String restoreCommand(Path homeDir) {
        return "until " + invocation(homeDir)
                + " restore %f \"%p\" %r; do s=$?; case $s in 1|131) exit $s;; esac; sleep 1; done";
    }

    public static boolean isOurs(String command) {
        return command.contains("/" + NAME + "' ");
    }

    /** Every way to spell the home, through links too, must give the same command. It need not exist yet. */
    private static Path real(Path path) {
        try {
            return path.toRealPath();
        } catch (IOException absent) {
            Path parent = path.getParent();
            return parent == null ? path : real(parent).resolve(path.getFileName());
        }
    }

    /** Through bash, so that a home mounted noexec works. */
    private static String invocation(Path homeDir) {
        String path = real(homeDir.toAbsolutePath().normalize()).resolve(NAME).toString();
        return "bash '" + path.replace("'", "'\\''").replace("%", "%%") + "'";
    }
}
