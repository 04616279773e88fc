package org.walferry.node.setup;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Base64;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.zip.CRC32C;
import org.jspecify.annotations.Nullable;
import org.walferry.core.Failure;
import org.walferry.core.json.Json;
import org.walferry.core.members.Identity;
import org.walferry.core.members.Member;
import org.walferry.core.members.Roster;
import org.walferry.core.settings.TypedText;

/**
 * All that a new member needs, its private key included. As a file it is JSON and a checksum in base64 between two
 * marker lines, so that it survives mail, terminals and editors, or is known not to have.
 *
 * @param pgPort the primary's port, which is the standby's too unless it is told otherwise
 * @param conninfo the login that works on the primary, and so on its copies
 * @param tablespaces the locations of the primary's tablespaces
 */
public record Invite(
        String name,
        Identity identity,
        Roster roster,
        int pgPort,
        @Nullable String conninfo,
        List<String> tablespaces) {
    private static final int FORMAT = 1;
    private static final int MAX_FILE_BYTES = 4 << 20;
    private static final String END = "-----END WALFERRY INVITE-----";
    private static final Pattern BEGIN = Pattern.compile("-----BEGIN WALFERRY INVITE (\\d{1,6})-----");
    private static final String COPY_AGAIN = "copy the file that `walferry invite` wrote on the primary again, whole";

    public Invite {
        tablespaces = List.copyOf(tablespaces);
    }

    public static Invite read(Path file) throws IOException {
        if (!Files.isReadable(file) || Files.isDirectory(file)) {
            throw new Failure(
                    "cannot read the invite " + file,
                    "check the path, and that the file belongs to " + System.getProperty("user.name"));
        }
        try (InputStream input = Files.newInputStream(file)) {
            return read(input, file.toString());
        }
    }

    public static Invite read(InputStream input, String source) throws IOException {
        return parse(input.readNBytes(MAX_FILE_BYTES), source);
    }

    /** The source names the bytes in messages. */
    public static Invite parse(byte[] bytes, String source) {
        String text = TypedText.decode(bytes);
        Matcher begin = BEGIN.matcher(text);
        if (!begin.find()) {
            throw new Failure(source + " is not a Walferry invite", "make one on the primary with `walferry invite`");
        }
        if (Integer.parseInt(begin.group(1)) != FORMAT) {
            throw new Failure(
                    source + " is an invite in format " + begin.group(1) + ", and this Walferry reads format " + FORMAT,
                    "install the same version of Walferry as on the primary");
        }
        int end = text.indexOf(END, begin.end());
        if (end < 0) {
            throw new Failure("the invite " + source + " is damaged: its end is missing", COPY_AGAIN);
        }
        try {
            return fromBody(Base64.getMimeDecoder().decode(text.substring(begin.end(), end)));
        } catch (RuntimeException e) {
            // Without the cause, whose message could quote the key.
            throw new Failure("the invite " + source + " is damaged", COPY_AGAIN);
        }
    }

    public Member member() {
        return roster.member(name).orElseThrow();
    }

    public byte[] toBytes() {
        byte[] json = Json.write(this).getBytes(UTF_8);
        byte[] body = ByteBuffer.allocate(Integer.BYTES + json.length)
                .putInt(checksum(ByteBuffer.wrap(json)))
                .put(json)
                .array();
        return """
                This lets %s join the Walferry cluster of %s. Keep it secret, and delete it after `walferry join`.
                -----BEGIN WALFERRY INVITE %s-----
                %s
                %s
                """.formatted(
                        name,
                        roster.primary(),
                        FORMAT,
                        Base64.getMimeEncoder(64, new byte[] {'\n'}).encodeToString(body),
                        END)
                .getBytes(US_ASCII);
    }

    @Override
    public String toString() {
        return "Invite[" + name + "]";
    }

    private static Invite fromBody(byte[] body) {
        ByteBuffer buffer = ByteBuffer.wrap(body);
        if (buffer.getInt() != checksum(buffer.duplicate())) {
            throw new IllegalArgumentException("wrong checksum");
        }
        Invite invite = Json.read(UTF_8.decode(buffer).toString(), Invite.class);
        invite.roster.validate();
        if (!invite.member().certificate().equals(invite.identity.encodedCertificate())
                || !invite.identity.isConsistent()) {
            throw new IllegalArgumentException("the key is not the invited member's");
        }
        return invite;
    }

    private static int checksum(ByteBuffer bytes) {
        CRC32C crc = new CRC32C();
        crc.update(bytes);
        return (int) crc.getValue();
    }
}
