package org.walferry.core.hook;

import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.charset.StandardCharsets;
import java.nio.file.DirectoryStream;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.StandardOpenOption;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.ThreadLocalRandom;
import java.util.stream.Stream;
import org.walferry.core.Failure;

/**
 * The FIFOs in {@code run/}. Each call of a hook has one of its own for the answer, {@code reply.ID}, which is used
 * once. Starting {@code mkfifo} is a third of a call's time, so the agent makes spares in batches, and a hook gets one by
 * being the first to create {@code taken.ID}. A spare's ID starts with 0, and a hook's own with its process id.
 */
final class Fifos {
    private static final String SPARE = "0-";
    static final int SPARES = 32;

    private final Path runDir;

    /** Clears what killed hooks and an earlier agent have left. */
    Fifos(Path runDir) throws IOException {
        this.runDir = runDir;
        clearSpares();
        for (Path reply : list("reply.[0-9]*-*")) {
            String pid = reply.getFileName().toString().split("[.-]", -1)[1];
            if (ProcessHandle.of(Long.parseLong(pid)).isEmpty()) {
                Files.deleteIfExists(reply);
            }
        }
    }

    /** Opened before it gets its name: a request written while nobody holds the FIFO open would vanish. */
    FileChannel openRequests() throws IOException, InterruptedException {
        Path fresh = runDir.resolve("requests.new");
        Files.deleteIfExists(fresh);
        make(List.of(fresh));
        FileChannel requests = open(fresh);
        Files.move(fresh, runDir.resolve("requests"), StandardCopyOption.ATOMIC_MOVE);
        return requests;
    }

    /** The hook holds it open too, so the name can go now, and a killed hook leaves nothing behind. */
    FileChannel openReply(String id) throws IOException {
        Path path = runDir.resolve("reply." + id);
        FileChannel reply = open(path);
        try {
            // In this order, so that whoever claims the spare next finds it gone.
            Files.deleteIfExists(path);
            Files.deleteIfExists(runDir.resolve("taken." + id));
            return reply;
        } catch (IOException e) {
            reply.close();
            throw e;
        }
    }

    /** A hook that had to make its own FIFO shows that the spares have run out. */
    synchronized void restockAfter(String id) throws IOException, InterruptedException {
        if (id.startsWith(SPARE)) {
            return;
        }
        for (Path claim : list("taken." + SPARE + "*")) {
            // A hook that gave up on a frozen agent has removed only its FIFO.
            if (Files.notExists(runDir.resolve(claim.getFileName().toString().replace("taken.", "reply.")))) {
                Files.deleteIfExists(claim);
            }
        }
        int lacking = SPARES - list("reply." + SPARE + "*").size();
        if (lacking > 0) {
            make(Stream.generate(this::newSpare).limit(lacking).toList());
        }
    }

    private Path newSpare() {
        return runDir.resolve("reply." + SPARE + ThreadLocalRandom.current().nextLong(Long.MAX_VALUE));
    }

    void withdrawRequests() throws IOException {
        Files.deleteIfExists(runDir.resolve("requests"));
    }

    synchronized void clearSpares() throws IOException {
        for (String kind : List.of("reply.", "taken.")) {
            for (Path spare : list(kind + SPARE + "*")) {
                Files.deleteIfExists(spare);
            }
        }
    }

    private List<Path> list(String glob) throws IOException {
        List<Path> found = new ArrayList<>();
        try (DirectoryStream<Path> entries = Files.newDirectoryStream(runDir, glob)) {
            entries.forEach(found::add);
        } catch (NoSuchFileException removed) {
            return List.of();
        }
        return found;
    }

    private static void make(List<Path> paths) throws IOException, InterruptedException {
        List<String> command = new ArrayList<>(List.of("mkfifo", "-m", "600"));
        paths.forEach(path -> command.add(path.toAbsolutePath().toString()));
        Process mkfifo = new ProcessBuilder(command).redirectErrorStream(true).start();
        // An interrupt does not end this read, so no FIFO appears after its agent has tidied up.
        String output = new String(mkfifo.getInputStream().readAllBytes(), StandardCharsets.UTF_8);
        if (mkfifo.waitFor() != 0) {
            throw new Failure(output.strip(), "the home must be on a writable file system that allows FIFOs");
        }
    }

    /** Opening for both reading and writing never waits for the other end. */
    private static FileChannel open(Path path) throws IOException {
        return FileChannel.open(path, StandardOpenOption.READ, StandardOpenOption.WRITE);
    }
}
