package org.walferry.core.hook;

import java.io.ByteArrayOutputStream;
import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.charset.StandardCharsets;
import java.nio.file.DirectoryStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.StandardOpenOption;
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
        /** May block; meanwhile the hook hears every second that the agent lives. */
        HookAnswer answer(HookRequest request) throws Exception;
    }

    private final Path runDir;
    private final Handler handler;
    private final FileChannel requests;
    private final ExecutorService threads = Threads.growingPool("hook");
    private volatile boolean closed;

    public HookServer(Path homeDir, Handler handler) throws IOException, InterruptedException {
        this.handler = handler;
        runDir = homeDir.resolve("run");
        HookScript.install(homeDir);
        clearDeadHooks();
        // Opened before it gets its name: a request written while nobody holds the FIFO open would vanish.
        Path fresh = runDir.resolve("requests.new");
        Files.deleteIfExists(fresh);
        makeFifo(fresh);
        requests = openFifo(fresh);
        Files.move(fresh, runDir.resolve("requests"), StandardCopyOption.ATOMIC_MOVE);
        threads.execute(this::readRequests);
    }

    private void clearDeadHooks() throws IOException {
        try (DirectoryStream<Path> replies = Files.newDirectoryStream(runDir, "reply.[0-9]*-*")) {
            for (Path reply : replies) {
                String pid = reply.getFileName().toString().split("[.-]", -1)[1];
                if (ProcessHandle.of(Long.parseLong(pid)).isEmpty()) {
                    Files.deleteIfExists(reply);
                }
            }
        }
    }

    private static void makeFifo(Path path) throws IOException, InterruptedException {
        Process mkfifo = new ProcessBuilder(
                        "mkfifo", "-m", "600", path.toAbsolutePath().toString())
                .redirectErrorStream(true)
                .start();
        String output = new String(mkfifo.getInputStream().readAllBytes(), StandardCharsets.UTF_8);
        if (mkfifo.waitFor() != 0) {
            throw new Failure(output.strip(), "the home must be on a writable file system that allows FIFOs");
        }
    }

    /** Opening for both reading and writing never waits for the other end. */
    private static FileChannel openFifo(Path path) throws IOException {
        return FileChannel.open(path, StandardOpenOption.READ, StandardOpenOption.WRITE);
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
                        threads.execute(() -> serve(request));
                    }
                }
            }
        } catch (IOException | RejectedExecutionException e) {
            if (!closed) {
                LOG.error("cannot read the hooks' requests: {}; restart the agent", e.getMessage());
            }
        }
    }

    private void serve(List<String> fields) {
        Path replyPath = runDir.resolve("reply." + fields.get(0));
        try (FileChannel reply = openFifo(replyPath)) {
            // The hook holds it open too, so the name can go now, and a killed hook leaves nothing behind.
            Files.deleteIfExists(replyPath);
            Future<HookAnswer> answer = threads.submit(() -> handler.answer(parse(fields)));
            Deadline limit = Deadline.after(HANDLER_LIMIT);
            while (!relay(answer, reply)) {
                if (limit.hasPassed()) {
                    say(reply, "failed the agent is still at it; fix: if this lasts, look for a disk that has stalled");
                    return;
                }
                say(reply, "alive");
            }
        } catch (IOException | InterruptedException | RejectedExecutionException e) {
            LOG.debug("a hook went unanswered", e);
        }
    }

    private boolean relay(Future<HookAnswer> answer, FileChannel reply) throws IOException, InterruptedException {
        try {
            say(reply, answer.get(1, TimeUnit.SECONDS).line());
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
        Files.deleteIfExists(runDir.resolve("requests"));
        requests.close();
        Threads.stop(threads);
    }
}
