package org.walferry.e2e.harness;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.gson.JsonObject;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** One member: its home, its agent and its server, all driven through the packaged command. */
public final class Node {
    private final Lab lab;
    private final String name;
    private final Path home;
    private final int port = Ports.next();
    private final Map<String, String> environment = new ConcurrentHashMap<>();
    private Path launcher = Distribution.launcher();
    private Place place = Place.LOOPBACK;
    private @Nullable Server server;
    private @Nullable Relay relay;
    private @Nullable Running agent;

    Node(Lab lab, String name, Path home) {
        this.lab = lab;
        this.name = name;
        this.home = home;
        set("min_free_space", "64MB"); // The default would make the tests depend on the machine's disk.
    }

    public String name() {
        return name;
    }

    public Path home() {
        return home;
    }

    public Server server() {
        return Objects.requireNonNull(server, name + " has no server");
    }

    public Relay relay() {
        return Objects.requireNonNull(relay, name + " is not behind a relay");
    }

    public Running agent() {
        return Objects.requireNonNull(agent, name + " has not been run");
    }

    public int port() {
        return port;
    }

    public String listen() {
        return place.address() + ":" + port;
    }

    /** Where the others dial it. */
    public String address() {
        return relay == null ? listen() : "127.0.0.1:" + relay.port();
    }

    /** Overrides a setting through the environment, for later commands and the next start of the agent. */
    public Node set(String key, Object value) {
        return env("WALFERRY_" + key.toUpperCase(Locale.ROOT), value.toString());
    }

    public Node unset(String key) {
        environment.remove("WALFERRY_" + key.toUpperCase(Locale.ROOT));
        return this;
    }

    public Node env(String variable, String value) {
        environment.put(variable, value);
        return this;
    }

    /** Picks the installation for later commands and the next start of the agent. Needs {@link Lab#asShipped}. */
    public Node installed(Path launcher) {
        this.launcher = launcher;
        return this;
    }

    /** Runs its agent and commands elsewhere than on loopback. Call this before init or join. */
    public Node at(Place place) {
        this.place = place;
        return this;
    }

    /** Has the others reach it through a {@link #relay()}. Call this before init or join. */
    public Node behindRelay() {
        relay = lab.relay(port);
        return this;
    }

    /** Names the node's server: before join, to choose its data directory, or after a command has replaced it. */
    public Node using(Server server) {
        this.server = server;
        return this;
    }

    public Node init() {
        return init(lab.server(name, Postgres.standard()).start());
    }

    /** Runs {@code init --restart} on a running server. */
    public Node init(Server running, Object... options) {
        server = running;
        List<Object> words = List.of(
                "init", "--pgdata", running.pgdata(), "--name", name, "--listen", listen(), "--address", address());
        walferry(joined(words, List.of("--restart"), options)).ok();
        return this;
    }

    /** Runs {@code invite} on the primary and {@code join} here. */
    public Node join(Node primary, Object... options) {
        return joinWith(primary.invite(this), primary.server().postgres(), options);
    }

    /** Runs {@code join} on an invite that was made earlier. */
    public Node joinWith(Path invite, Postgres postgres, Object... options) {
        if (server == null) {
            server = lab.serverAt(lab.path(name + "-data"), postgres, Ports.next())
                    .at(place);
        }
        List<Object> where = List.of(
                "--pgdata",
                server.pgdata(),
                "--pg-port",
                server.port(),
                "--pg-bin",
                server.postgres().binDir());
        walferry(joined(List.of("join", invite, "--listen", listen()), where, options))
                .ok();
        return this;
    }

    public Node joinArchiveOnly(Node primary) {
        walferry("join", primary.invite(this), "--listen", listen(), "--archive-only")
                .ok();
        return this;
    }

    /** Invites another node, and returns the invite file. */
    public Path invite(Node guest) {
        Path file = lab.path(guest.name + ".invite");
        walferry("invite", guest.name, "--address", guest.address(), "--out", file)
                .ok();
        return file;
    }

    /** Starts the agent, and waits until it listens. */
    public Node run() {
        Path log = lab.path(name + "-agent.log");
        Running started = lab.start(place, environment, log, log, launcher, "run", "--home", home);
        agent = started;
        Wait.until(name + " to listen", () -> Ports.isListening(started.pid(), port) || !started.isAlive());
        assertThat(started.isAlive())
                .as("%s's agent runs; its log:%n%s", name, log())
                .isTrue();
        return this;
    }

    /** SIGTERM for the agent. */
    public Node stopAgent() {
        agent().process().destroy();
        agent().finish();
        return this;
    }

    /** SIGKILL for the agent alone. */
    public Node killAgent() {
        agent().kill();
        return this;
    }

    /** SIGKILL for the agent and PostgreSQL, as if the host had died. */
    public Node crash() {
        killAgent();
        server().kill();
        return this;
    }

    /** All that the agent has logged, over all its starts. */
    public String log() {
        return Logs.read(lab.path(name + "-agent.log"));
    }

    public Node awaitStandby() {
        server().await("select pg_is_in_recovery()");
        return this;
    }

    /** Runs a command on this node's home, to its end. */
    public Result walferry(Object... arguments) {
        return begin(arguments).finish();
    }

    public Running begin(Object... arguments) {
        return lab.begin(place, environment, joined(List.of(launcher), List.of(arguments), "--home", home));
    }

    public Report status() {
        return new Report(walferry("status", "--json").ok().json());
    }

    /** Each look starts a JVM, so wait on the server or a file where that will do. */
    public Report awaitStatus(String what, Predicate<Report> condition) {
        List<Report> seen = new ArrayList<>();
        Wait.untilAsserted(name + "'s status", () -> {
            seen.add(0, status());
            assertThat(seen.get(0)).matches(condition, what);
        });
        return seen.get(0);
    }

    public JsonObject awaitProblem(String code) {
        return awaitStatus("problem " + code, status -> status.problem(code).isPresent())
                .problem(code)
                .orElseThrow();
    }

    public Path triggerFile() {
        return home.resolve("promote.trigger");
    }

    public void trigger(String content) {
        lab.write(triggerFile(), content);
    }

    /** Touches the trigger, and waits until the server is writable and the agent has become a primary's. */
    public Node failOver() {
        trigger("");
        server().awaitWritable();
        awaitStatus("role primary", status -> status.text("role").equals("primary") && status.agentRunning());
        return this;
    }

    /** Where the archive holds this WAL file, if it does. */
    public Optional<Path> stored(String walName) {
        Path archive = Path.of(environment.getOrDefault("WALFERRY_ARCHIVE_DIR", home + "/archive"));
        return Result.of("find", archive + "/wal/", "-name", walName + ".zst")
                .out()
                .lines()
                .filter(line -> line.endsWith(".zst"))
                .findFirst()
                .map(Path::of);
    }

    public Path awaitStored(String walName) {
        Wait.until(name + " to store " + walName, () -> stored(walName).isPresent());
        return stored(walName).orElseThrow();
    }

    private static Object[] joined(List<Object> first, List<Object> second, Object... rest) {
        List<Object> words = new ArrayList<>(first);
        words.addAll(second);
        words.addAll(List.of(rest));
        return words.toArray();
    }
}
