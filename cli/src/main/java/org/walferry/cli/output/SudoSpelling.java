package org.walferry.cli.output;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.FilterOutputStream;
import java.io.IOException;
import java.io.PrintStream;
import java.util.Map;
import org.walferry.core.postgres.ShellCommand;

/** For someone who typed {@code sudo -u postgres walferry}, spells each suggested command so that it can be pasted. */
public final class SudoSpelling extends FilterOutputStream {
    private static final String SUGGESTED = "`walferry ";

    private final PrintStream stream;
    private final String spelt;

    private SudoSpelling(PrintStream stream, String sudo) {
        super(stream);
        this.stream = stream;
        spelt = "`" + sudo + "walferry ";
    }

    public static void installIfNeeded(Map<String, String> env) {
        String user = System.getProperty("user.name");
        if (env.getOrDefault("SUDO_COMMAND", "").matches("(?s)\\S*/walferry( .*)?") && !user.equals("root")) {
            System.setOut(around(System.out, ShellCommand.sudoAsThisUser()));
            System.setErr(around(System.err, ShellCommand.sudoAsThisUser()));
        }
    }

    static PrintStream around(PrintStream stream, String sudo) {
        return new PrintStream(new SudoSpelling(stream, sudo), true, UTF_8);
    }

    /** Each message arrives in one piece. One that does not is only spelt as before. */
    @Override
    public void write(byte[] bytes, int offset, int length) throws IOException {
        stream.write(new String(bytes, offset, length, ISO_8859_1)
                .replace(SUGGESTED, spelt)
                .getBytes(ISO_8859_1));
        if (stream.checkError()) {
            throw new IOException("the reader has gone");
        }
    }
}
