package org.walferry.core.hook;

import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.InvalidPathException;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Objects;
import org.slf4j.LoggerFactory;
import org.walferry.core.disk.Durable;

/** The script that PostgreSQL runs, and the settings that make it do so. */
public final class HookScript {
    /** While a file of this name is beside the script, only the agent's word makes {@code restore_command} fail. */
    public static final String PROMOTION_FILE = "promotion.json";

    static final String NAME = "walferry-hook";

    private HookScript() {}

    public static void install(Path homeDir) throws IOException {
        try (InputStream resource = Objects.requireNonNull(HookScript.class.getResourceAsStream(NAME + ".sh"))) {
            byte[] script = resource.readAllBytes();
            Path file = homeDir.resolve(NAME);
            Files.createDirectories(homeDir.resolve("run"));
            if (!Files.exists(file)) {
                Durable.replace(file, script);
            } else if (!Arrays.equals(script, Files.readAllBytes(file))) {
                upgrade(file, script);
            }
        }
    }

    /** Another release's script speaks the same words, so a full disk need not keep the agent from running. */
    private static void upgrade(Path file, byte[] script) throws IOException {
        try {
            Durable.replace(file, script);
        } catch (IOException e) {
            if (Files.size(file) == 0) {
                throw e;
            }
            LoggerFactory.getLogger(HookScript.class).debug("the hook is brought up to date later", e);
        }
    }

    public static String archiveCommand(Path homeDir) {
        return invocation(homeDir) + " archive %f \"%p\"";
    }

    public static String restoreCommand(Path homeDir) {
        return RestoreLoop.around(restoreCall(homeDir));
    }

    /** In this release's spelling or an earlier one's. */
    public static boolean isRestoreCommand(String command, Path homeDir) {
        return RestoreLoop.isAround(restoreCall(homeDir), command);
    }

    public static boolean isOurs(String command) {
        return command.contains("/" + NAME + "' ");
    }

    /** Whether a path, however it is spelt, is that of this home's script. */
    static boolean isIn(Path homeDir, String script) {
        try {
            return script.startsWith("/") && real(Path.of(script).normalize()).equals(script(homeDir));
        } catch (InvalidPathException e) {
            return false;
        }
    }

    private static String restoreCall(Path homeDir) {
        return invocation(homeDir) + " restore %f \"%p\" %r";
    }

    private static Path script(Path homeDir) {
        return real(homeDir.toAbsolutePath().normalize()).resolve(NAME);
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
        String path = script(homeDir).toString();
        return "bash '" + path.replace("'", "'\\''").replace("%", "%%") + "'";
    }
}
