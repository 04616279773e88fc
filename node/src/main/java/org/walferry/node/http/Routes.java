package org.walferry.node.http;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.sun.net.httpserver.HttpExchange;
import com.sun.net.httpserver.HttpHandler;
import com.sun.net.httpserver.HttpServer;
import io.prometheus.metrics.exporter.httpserver.MetricsHandler;
import io.prometheus.metrics.model.registry.MultiCollector;
import io.prometheus.metrics.model.registry.PrometheusRegistry;
import java.io.Closeable;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.ExecutorService;
import java.util.function.BooleanSupplier;
import java.util.function.Predicate;
import java.util.function.Supplier;
import org.slf4j.LoggerFactory;
import org.walferry.core.Failure;
import org.walferry.core.Threads;
import org.walferry.core.home.Home;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.settings.HostPort;
import org.walferry.core.status.Status;

/** Serves the routes. They ask for no login, so they give figures and problem codes, and never a message or a path. */
public final class Routes {
    private static final int MAX_CONNECTIONS = 64;
    private static final Set<String> NOT_FOR_WRITES =
            Set.of("replaced", "promoting", "handing-over", "fenced", "paused");

    private final Supplier<Status> status;
    private final Readiness postgres;
    private final Readiness primary;
    private final Health health;
    private final HttpHandler metrics;

    /** Whether the node's PostgreSQL takes connections, or as the primary's takes writes. */
    interface Readiness {
        boolean isReady() throws IOException;
    }

    Routes(Supplier<Status> status, Readiness postgres, Readiness primary, Health health) {
        this.primary = primary;
        this.status = status;
        this.postgres = postgres;
        this.health = health;
        PrometheusRegistry registry = new PrometheusRegistry();
        registry.register((MultiCollector) () -> {
            Status now = status.get();
            return Metrics.of(now, health.complaint(now).isEmpty());
        });
        metrics = new MetricsHandler(registry);
    }

    /** Serves until the result is closed; does nothing unless {@code http_listen} is set. */
    public static Closeable start(Home home, Supplier<Status> status, BooleanSupplier isPrimary) {
        Optional<HostPort> listen = home.settings().httpListen();
        if (listen.isEmpty()) {
            return () -> {};
        }
        Readiness postgres =
                () -> home.server().filter(PgServer::takesConnections).isPresent();
        Readiness primary =
                () -> isPrimary.getAsBoolean() && home.server().orElseThrow().isWritable();
        return new Routes(status, postgres, primary, new Health(home.settings().applyDelay(), System::nanoTime))
                .listen(listen.get());
    }

    Closeable listen(HostPort address) {
        // The JDK's server has no other way to bound slow or many clients.
        System.setProperty("sun.net.httpserver.maxReqTime", "10");
        System.setProperty("sun.net.httpserver.maxRspTime", "30");
        System.setProperty("jdk.httpserver.maxConnections", Integer.toString(MAX_CONNECTIONS));
        HttpServer server;
        try {
            server = HttpServer.create(new InetSocketAddress(address.host(), address.port()), 0);
        } catch (IOException e) {
            throw new Failure(
                    "cannot serve HTTP on " + address + ": " + e.getMessage(),
                    "change http_listen in walferry.toml, or stop the program that uses that port",
                    e);
        }
        ExecutorService threads = Threads.growingPool("http");
        server.setExecutor(threads);
        server.createContext("/", this::serve);
        server.start();
        return () -> {
            server.stop(0);
            Threads.stop(threads);
        };
    }

    private void serve(HttpExchange exchange) throws IOException {
        try (exchange) {
            try {
                route(exchange);
            } catch (RuntimeException e) {
                LoggerFactory.getLogger(Routes.class).debug("no status for an HTTP request", e);
                reply(exchange, 503, "no-status");
            }
        }
    }

    private void route(HttpExchange exchange) throws IOException {
        // OPTIONS is what HAProxy sends unless it is told otherwise.
        if (!Set.of("GET", "HEAD", "OPTIONS").contains(exchange.getRequestMethod())) {
            exchange.getResponseHeaders().set("Allow", "GET, HEAD, OPTIONS");
            reply(exchange, 405, "these routes only read");
            return;
        }
        switch (String.valueOf(exchange.getRequestURI().getPath())) {
            case "/metrics" -> metrics.handle(exchange);
            case "/health" -> {
                Optional<String> complaint = health.complaint(status.get());
                reply(exchange, complaint.isEmpty() ? 200 : 503, complaint.orElse("ok"));
            }
            case "/primary" -> replyWithRole(exchange, Routes::takesWrites, primary);
            case "/standby" -> replyWithRole(exchange, now -> now.state().equals("replaying"), postgres);
            default -> reply(exchange, 404, "try /metrics, /health, /primary or /standby");
        }
    }

    private static boolean takesWrites(Status now) {
        return now.role().equals("primary")
                && now.primary().equals(now.name())
                && !NOT_FOR_WRITES.contains(now.state());
    }

    private void replyWithRole(HttpExchange exchange, Predicate<Status> wanted, Readiness server) throws IOException {
        Status now = status.get();
        reply(exchange, wanted.test(now) && server.isReady() ? 200 : 503, now.role() + " " + now.state());
    }

    private static void reply(HttpExchange exchange, int code, String text) throws IOException {
        byte[] body = (text + "\n").getBytes(UTF_8);
        boolean headOnly = exchange.getRequestMethod().equals("HEAD");
        exchange.getResponseHeaders().set("Content-Type", "text/plain; charset=utf-8");
        exchange.getResponseHeaders().set("Cache-Control", "no-store");
        exchange.sendResponseHeaders(code, headOnly ? -1 : body.length);
        if (!headOnly) {
            exchange.getResponseBody().write(body);
        }
    }
}
