package org.walferry.core.hook;

import java.io.ByteArrayOutputStream;
import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Future;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.regex.Pattern;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.walferry.core.Deadline;
import org.walferry.core.Failure;
import org.walferry.core.Threads;
import org.walferry.core.disk.Durable;
import org.walferry.core.wal.WalName;

/** Answers the hooks of one home, each on a thread of its own. */
public final class HookServer implements Closeable {
    private static final Logger LOG = LoggerFactory.getLogger(HookServer.class);
    private static final Pattern ID = Pattern.compile("[0-9]+-[0-9]+");
    private static final int FIELDS = 6;

    /** Handlers bound their own waits, but cannot bound a disk that hangs. */
    private static final Duration HANDLER_LIMIT = Duration.ofSeconds(30);

    public interface Handler {
        /** May block; meanwhile the hook hears every two seconds that the agent lives. */
        HookAnswer answer(HookRequest request) throws Exception;
    }

    private final Fifos fifos;
    private final Handler handler;
    private final Renames renames = new Renames();
    private final FileChannel requests;
    private final ExecutorService threads = Threads.growingPool("hook");
    private volatile boolean closed;

    public HookServer(Path homeDir, Handler handler) throws IOException, InterruptedException {
        this.handler = handler;
        HookScript.install(homeDir);
        fifos = new Fifos(homeDir.resolve("run"));
        requests = fifos.openRequests();
        threads.execute(this::readRequests);
    }

    private void readRequests() {
        ByteBuffer buffer = ByteBuffer.allocate(16384);
        ByteArrayOutputStream field = new ByteArrayOutputStream();
        List<String> fields = new ArrayList<>();
        try {
            while (requests.read(buffer.clear()) >= 0) {
                for (buffer.flip(); buffer.hasRemaining(); ) {
                    byte next = buffer.get();
                    if (next != 0) {
                        field.write(next);
                        continue;
                    }
                    fields.add(field.toString(StandardCharsets.UTF_8));
                    field.reset();
                    if (!ID.matcher(fields.get(0)).matches()) {
                        fields.clear();
                    } else if (fields.size() == FIELDS) {
                        List<String> request = List.copyOf(fields);
                        fields.clear();
                        long number = renames.noteRequest();
                        threads.execute(() -> serve(number, request));
                    }
                }
            }
        } catch (IOException | RejectedExecutionException e) {
            if (!closed) {
                LOG.error("cannot read the hooks' requests: {}; restart the agent", e.getMessage());
            }
        }
    }

    private void serve(long number, List<String> fields) {
        String id = fields.get(0);
        try (FileChannel reply = fifos.openReply(id)) {
            Future<HookAnswer> answer = threads.submit(() -> {
                HookRequest request = parse(fields);
                return renames.complete(number, request, handler.answer(request));
            });
            Deadline limit = Deadline.after(HANDLER_LIMIT);
            while (!relay(answer, reply)) {
                if (limit.hasPassed()) {
                    say(reply, "failed the agent is still at it; fix: if this lasts, look for a disk that has stalled");
                    return;
                }
                say(reply, "alive");
            }
            fifos.restockAfter(id);
        } catch (IOException | InterruptedException | RejectedExecutionException | Failure e) {
            LOG.debug("a hook went unanswered, or the next will have to make its own FIFO", e);
        }
    }

    private boolean relay(Future<HookAnswer> answer, FileChannel reply) throws IOException, InterruptedException {
        try {
            say(reply, answer.get(2, TimeUnit.SECONDS).line());
        } catch (TimeoutException e) {
            return false;
        } catch (ExecutionException e) {
            if (!closed) {
                Failure failure = Failure.of(e);
                say(reply, "failed " + failure.what() + "; fix: " + failure.fix());
            }
        }
        return true;
    }

    private static HookRequest parse(List<String> fields) {
        Path caller = Path.of(fields.get(3));
        return new HookRequest(
                fields.get(1).equals("archive") ? HookRequest.Kind.ARCHIVE : HookRequest.Kind.RESTORE,
                WalName.parse(fields.get(2)),
                caller,
                caller.resolve(fields.get(4)),
                !fields.get(5).chars().allMatch(digit -> digit == '0'));
    }

    private static void say(FileChannel reply, String line) throws IOException {
        Durable.writeFully(reply, StandardCharsets.UTF_8.encode(line + '\0'));
    }

    /** A hook that was waiting asks the next agent again. */
    @Override
    public void close() throws IOException {
        closed = true;
        fifos.withdrawRequests();
        requests.close();
        Threads.stop(threads);
        fifos.clearSpares();
    }
}
