package org.walferry.standby.live;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.ByteArrayOutputStream;
import java.io.Closeable;
import java.io.EOFException;
import java.io.IOException;
import java.net.ProtocolException;
import java.nio.ByteBuffer;
import java.nio.channels.SocketChannel;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.walferry.core.Clock;
import org.walferry.core.wal.ClusterFacts;
import org.walferry.core.wal.Lsn;

/** The server's side of PostgreSQL's replication protocol, as far as a WAL receiver uses it. One thread reads, one writes. */
final class ReceiverConnection implements Closeable {
    private static final int VERSION_3_0 = 3 << 16;
    private static final int LONGEST_MESSAGE = 10_000;
    private static final int TEXT_TYPE = 25;
    private static final long POSTGRES_EPOCH_SECONDS = 946_684_800;
    private static final Pattern START =
            Pattern.compile("START_REPLICATION (\\p{XDigit}{1,8}/\\p{XDigit}{1,8}) TIMELINE ([0-9]{1,9})");

    record Start(Lsn at, int timeline) {}

    record Feedback(Lsn applied, boolean wantsReply) {}

    private final SocketChannel channel;
    private final Clock clock;

    ReceiverConnection(SocketChannel channel, Clock clock) {
        this.channel = channel;
        this.clock = clock;
    }

    /** Reads the start-up packet. Only the home's owner can reach the socket, so no password is asked for. */
    void greet() throws IOException {
        ByteBuffer packet = readBody();
        int version = packet.remaining() < Integer.BYTES ? 0 : packet.getInt();
        if (version >>> 16 != 3) {
            throw new ProtocolException("the caller does not speak protocol 3");
        }
        String[] words = UTF_8.decode(packet).toString().split("\0");
        List<String> extensions = new ArrayList<>();
        for (int name = 0; name < words.length; name += 2) {
            if (words[name].startsWith("_pq_.")) {
                extensions.add(words[name]);
            }
        }
        if (version != VERSION_3_0 || !extensions.isEmpty()) {
            Body negotiation = new Body().int32(VERSION_3_0).int32(extensions.size());
            extensions.forEach(negotiation::text);
            send('v', negotiation);
        }
    }

    /** Answers the receiver's questions until it asks for WAL. */
    Start awaitStart(ClusterFacts cluster, int timeline, Lsn end) throws IOException {
        send('R', new Body().int32(0));
        send('S', new Body().text("server_version").text(cluster.major() + ".0"));
        send('S', new Body().text("integer_datetimes").text("on"));
        while (true) {
            send('Z', new Body().int8('I'));
            String command =
                    read(1).get() == 'Q' ? UTF_8.decode(readBody()).toString().trim() : "";
            Matcher start = START.matcher(command);
            if (start.matches()) {
                return new Start(Lsn.parse(start.group(1)), Integer.parseInt(start.group(2)));
            }
            if (!command.equals("IDENTIFY_SYSTEM")) {
                throw new ProtocolException("the WAL receiver asked for something other than WAL");
            }
            identify(List.of(cluster.identifierText(), Integer.toString(timeline), end.toString(), ""));
        }
    }

    private void identify(List<String> values) throws IOException {
        Body columns = new Body().int16(values.size());
        for (String name : List.of("systemid", "timeline", "xlogpos", "dbname")) {
            columns.text(name)
                    .int32(0)
                    .int16(0)
                    .int32(TEXT_TYPE)
                    .int16(-1)
                    .int32(-1)
                    .int16(0);
        }
        send('T', columns);
        Body row = new Body().int16(values.size());
        values.forEach(value -> row.int32(value.length()).bytes(value));
        send('D', row);
        send('C', new Body().text("IDENTIFY_SYSTEM"));
    }

    void beginStream() throws IOException {
        send('W', new Body().int8(0).int16(0));
    }

    void sendWal(Lsn at, ByteBuffer wal, Lsn end) throws IOException {
        send('d', new Body().int8('w').int64(at.value()).int64(end.value()).int64(now()), wal);
    }

    void sendKeepalive(Lsn end, boolean wantsReply) throws IOException {
        send('d', new Body().int8('k').int64(end.value()).int64(now()).int8(wantsReply ? 1 : 0));
    }

    /** Passes over hot standby feedback. Throws when the receiver leaves. */
    Feedback awaitFeedback() throws IOException {
        while (read(1).get() == 'd') {
            ByteBuffer message = readBody();
            if (message.remaining() >= 34 && message.get(0) == 'r') {
                return new Feedback(new Lsn(message.getLong(17)), message.get(33) != 0);
            }
        }
        throw new EOFException("the WAL receiver has left");
    }

    /** The reason shows in the server's log. */
    void sendFarewell(String why) throws IOException {
        String message = "walferry: replay goes on through restore_command, since " + why;
        send('E', new Body().text("SNOTICE").text("C57P03").text("M" + message).int8(0));
    }

    private long now() {
        Instant now = clock.now();
        return (now.getEpochSecond() - POSTGRES_EPOCH_SECONDS) * 1_000_000 + now.getNano() / 1000;
    }

    private void send(char type, Body body) throws IOException {
        send(type, body, ByteBuffer.allocate(0));
    }

    private void send(char type, Body body, ByteBuffer rest) throws IOException {
        byte[] start = body.out.toByteArray();
        ByteBuffer head = ByteBuffer.allocate(1 + Integer.BYTES + start.length)
                .put((byte) type)
                .putInt(Integer.BYTES + start.length + rest.remaining())
                .put(start)
                .flip();
        while (head.hasRemaining() || rest.hasRemaining()) {
            channel.write(new ByteBuffer[] {head, rest});
        }
    }

    private ByteBuffer readBody() throws IOException {
        int length = read(Integer.BYTES).getInt();
        if (length < Integer.BYTES || length > LONGEST_MESSAGE) {
            throw new ProtocolException("a message claims " + length + " bytes");
        }
        return read(length - Integer.BYTES);
    }

    private ByteBuffer read(int length) throws IOException {
        ByteBuffer bytes = ByteBuffer.allocate(length);
        while (bytes.hasRemaining()) {
            if (channel.read(bytes) < 0) {
                throw new EOFException("the WAL receiver has left");
            }
        }
        return bytes.flip();
    }

    @Override
    public void close() throws IOException {
        channel.close();
    }

    /** A message's content, with its numbers in network order. */
    private static final class Body {
        private final ByteArrayOutputStream out = new ByteArrayOutputStream();

        Body int8(int value) {
            out.write(value);
            return this;
        }

        Body int16(int value) {
            return int8(value >> 8).int8(value);
        }

        Body int32(int value) {
            return int16(value >> 16).int16(value);
        }

        Body int64(long value) {
            return int32((int) (value >> 32)).int32((int) value);
        }

        Body bytes(String value) {
            out.writeBytes(value.getBytes(UTF_8));
            return this;
        }

        Body text(String value) {
            return bytes(value).int8(0);
        }
    }
}
