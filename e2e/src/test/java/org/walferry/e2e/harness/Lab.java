package org.walferry.e2e.harness;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.File;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentLinkedDeque;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicInteger;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.extension.AfterAllCallback;
import org.junit.jupiter.api.extension.AfterEachCallback;
import org.junit.jupiter.api.extension.BeforeAllCallback;
import org.junit.jupiter.api.extension.BeforeEachCallback;
import org.junit.jupiter.api.extension.ExtensionContext;
import org.opentest4j.TestAbortedException;

/**
 * A folder with servers and nodes in it, all gone when it closes. Registered as an extension it lasts for the class if
 * the field is static or the class is a {@link Story}, else for one test, and prints the logs of a failed test.
 */
public final class Lab
        implements AutoCloseable, BeforeAllCallback, BeforeEachCallback, AfterEachCallback, AfterAllCallback {
    static final String JAVA_HOME = System.getProperty("walferry.java", System.getProperty("java.home"));

    private final List<Process> processes = new CopyOnWriteArrayList<>();
    private final Deque<AutoCloseable> resources = new ConcurrentLinkedDeque<>();
    private final AtomicInteger commands = new AtomicInteger();
    private final Thread closeAtExit = new Thread(this::tearDown);
    private @Nullable Path dir;
    private boolean lastsForClass;
    private boolean asShipped;
    private volatile String jvmOptions = "";

    /** Leaves the launcher's JVM options alone. Otherwise a lab that is an extension adds {@link QuickStart}'s. */
    public Lab asShipped() {
        asShipped = true;
        return this;
    }

    public synchronized Path dir() {
        if (dir == null) {
            dir = Account.temporaryDirectory("walferry-lab");
            Runtime.getRuntime().addShutdownHook(closeAtExit);
        }
        return dir;
    }

    public Path path(String relative) {
        return dir().resolve(relative);
    }

    /** Makes a folder, with its parents, that belongs to the servers' owner. */
    public Path directory(String relative) {
        exec("mkdir", "-p", "-m", "700", path(relative)).ok();
        return path(relative);
    }

    /** Writes a file that belongs to the servers' owner from the moment it appears. */
    public Path write(Path file, byte[] content) {
        return Unchecked.get(() -> {
            Path draft = Files.write(file.resolveSibling("." + file.getFileName() + ".draft"), content);
            return Files.move(Account.give(draft), file, StandardCopyOption.ATOMIC_MOVE);
        });
    }

    public Path write(Path file, String text) {
        return write(file, text.getBytes(UTF_8));
    }

    /** A running primary, agent included, on the standard version. */
    public Node primary(String name) {
        return node(name).init().run();
    }

    /** A seeded standby that answers queries. */
    public Node standby(Node primary, String name) {
        return node(name).join(primary).run().awaitStandby();
    }

    /** A node that has no home yet. */
    public Node node(String name) {
        return node(name, path(name + "-home"));
    }

    public Node node(String name, Path home) {
        return new Node(this, name, home);
    }

    /** A new, stopped server. These are copies of one template, so they share a system identifier. */
    public Server server(String name, Postgres postgres) {
        Path template = Distribution.SHARED.resolve("template-" + Math.abs(postgres.hashCode() % 1_000_000));
        synchronized (Lab.class) {
            if (!Files.exists(template)) {
                runInitdb(template, postgres);
            }
        }
        Path pgdata = path(name + "-data");
        exec("cp", "-a", template, pgdata).ok();
        return serverAt(pgdata, postgres, Ports.next()).configureForTests();
    }

    /** A new, stopped server with a system identifier of its own. */
    public Server initdb(Path pgdata, Postgres postgres, String... options) {
        runInitdb(pgdata, postgres, options);
        return serverAt(pgdata, postgres, Ports.next()).configureForTests();
    }

    /** A handle on a data directory that something else makes, such as a restore. */
    public Server serverAt(Path pgdata, Postgres postgres, int port) {
        return new Server(this, pgdata, postgres, port);
    }

    private void runInitdb(Path pgdata, Postgres postgres, String... options) {
        List<Object> words = new ArrayList<>(List.of(postgres.program("initdb"), "-D", pgdata));
        words.addAll(List.of("--no-sync", "--auth=trust", "--encoding=UTF8", "--locale=C"));
        words.addAll(List.of(options));
        exec(words.toArray()).ok();
    }

    /** A relay to a port on loopback. */
    public Relay relay(int targetPort) {
        return closing(new Relay(targetPort));
    }

    /** Starts committing, with two clients at a gentle pace. */
    public Workload workload(Server server) {
        return closing(new Workload(server, 2, Duration.ofMillis(5)));
    }

    /** Has a resource closed with the lab, last first, once the processes have ended. */
    public <T extends AutoCloseable> T closing(T resource) {
        resources.push(resource);
        return resource;
    }

    /** Runs any program as the servers' owner, to its end. */
    public Result exec(Object... words) {
        return begin(Map.of(), words).finish();
    }

    /** Starts any program as the servers' owner. */
    public Running begin(Map<String, String> environment, Object... words) {
        return begin(Place.LOOPBACK, environment, words);
    }

    public Running begin(Place place, Map<String, String> environment, Object... words) {
        String name = "command-" + commands.incrementAndGet();
        return start(place, environment, path("." + name + ".out"), path("." + name + ".err"), words);
    }

    Running start(Place place, Map<String, String> environment, Path out, Path err, Object... words) {
        List<String> command = place.enter(Account.command(words));
        ProcessBuilder builder = new ProcessBuilder(command)
                .directory(dir().toFile())
                .redirectInput(new File("/dev/null"))
                .redirectOutput(ProcessBuilder.Redirect.appendTo(out.toFile()))
                .redirectError(ProcessBuilder.Redirect.appendTo(err.toFile()));
        builder.environment().clear();
        builder.environment()
                .putAll(Map.of(
                        "PATH",
                        "/usr/local/bin:/usr/bin:/bin",
                        "HOME",
                        dir().toString(),
                        "LANG",
                        "C",
                        "JAVA_HOME",
                        JAVA_HOME,
                        "XDG_CACHE_HOME",
                        Distribution.SHARED.resolve("cache").toString()));
        builder.environment().putAll(environment);
        builder.environment().merge("WALFERRY_JAVA_OPTS", jvmOptions, (own, ours) -> ours + " " + own);
        Process process = Unchecked.get(builder::start);
        processes.removeIf(earlier -> !earlier.isAlive());
        processes.add(process);
        return new Running(command, process, out, err);
    }

    /** Prints the end of every log. */
    public void dumpLogs() {
        Logs.dump(dir());
    }

    @Override
    public void close() {
        Runtime.getRuntime().removeShutdownHook(closeAtExit);
        tearDown();
    }

    private synchronized void tearDown() {
        if (dir == null) {
            return;
        }
        Path doomed = dir;
        processes.stream().filter(Process::isAlive).forEach(process -> Processes.killTree(process.toHandle()));
        Processes.postgresIn(doomed).forEach(Processes::killTree);
        while (!resources.isEmpty()) {
            Unchecked.run(resources.pop()::close);
        }
        dir = null;
        if (Boolean.getBoolean("walferry.keep")) {
            System.out.println("kept " + doomed);
        } else {
            Result.of("chmod", "-R", "u+rwX", doomed);
            Result.of("rm", "-rf", doomed).ok();
        }
    }

    @Override
    public void beforeAll(ExtensionContext context) {
        lastsForClass = true;
        beforeEach(context);
    }

    @Override
    public void beforeEach(ExtensionContext context) {
        jvmOptions = asShipped ? "" : QuickStart.jvmOptions();
    }

    @Override
    public void afterEach(ExtensionContext context) {
        dumpLogsIfFailed(context);
        if (!lastsForClass) {
            close();
        }
    }

    @Override
    public void afterAll(ExtensionContext context) {
        dumpLogsIfFailed(context);
        close();
    }

    private void dumpLogsIfFailed(ExtensionContext context) {
        context.getExecutionException()
                .filter(thrown -> !(thrown instanceof TestAbortedException))
                .ifPresent(thrown -> dumpLogs());
    }
}
