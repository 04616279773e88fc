package org.walferry.e2e.compatibility;

import com.google.gson.JsonElement;
import com.google.gson.JsonPrimitive;
import java.io.IOException;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.nio.file.Files;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.Result;

/** What a script could rely on in a running node, a fact a line. A later release must give at least the same lines. */
final class ScriptsView {
    /** Commands that change nothing: each works, is refused or is wrong usage, according to the node's role. */
    private static final List<String> HARMLESS = List.of(
            "status",
            "status --no-such-flag",
            "prune --dry-run",
            "switchover --dry-run",
            "rejoin",
            "run",
            "remove stranger",
            "invite",
            "restore --to unused --dry-run",
            "restore --to unused --dry-run --name never-made",
            "restore --to unused --action explode");

    /** Keys whose values are words that scripts match on. */
    private static final Set<String> WORDS = Set.of("role", "tail", "result");

    private ScriptsView() {}

    /** Exit codes, and the JSON keys of the commands that look at the archive and the cluster. */
    static Set<String> commands(Node node, String... withJson) {
        Set<String> facts = new TreeSet<>();
        for (String command : HARMLESS) {
            facts.add(command + " exits "
                    + node.walferry((Object[]) command.split(" ")).exit());
        }
        for (String command : withJson) {
            Result result = node.walferry(command, "--json").ok();
            keys(command + ": ", result.json(), facts);
        }
        return facts;
    }

    static Set<String> status(Node node) {
        Set<String> facts = new TreeSet<>();
        keys("status: ", node.status().json(), facts);
        return facts;
    }

    /** Each route's answer, and each metric with its type and the names of its labels. */
    static Set<String> routes(int port) throws IOException, InterruptedException {
        Set<String> facts = new TreeSet<>();
        for (String route : List.of("/metrics", "/health", "/primary", "/standby", "/absent")) {
            HttpResponse<String> answer = HttpClient.newHttpClient()
                    .send(
                            HttpRequest.newBuilder(URI.create("http://127.0.0.1:" + port + route))
                                    .build(),
                            HttpResponse.BodyHandlers.ofString());
            facts.add(route + " answers " + answer.statusCode());
            answer.body()
                    .lines()
                    // These two come and go with the state of the moment.
                    .filter(line -> !line.matches("(# TYPE )?walferry_(problem|disk_full_in_seconds)\\b.*"))
                    .filter(line -> line.matches("(# TYPE )?walferry_.*"))
                    .map(line -> line.startsWith("#") ? line : line.replaceAll("=\"[^\"]*\"| \\S+$", ""))
                    .forEach(facts::add);
        }
        return facts;
    }

    /** Every setting with its default, from the file that a new home gets. */
    static List<String> settings(Node node) throws IOException {
        return Files.readAllLines(node.home().resolve("walferry.toml")).stream()
                .filter(line -> line.matches("# [a-z_]+ = \\S+"))
                .map(line -> line.substring(2))
                .toList();
    }

    private static void keys(String path, JsonElement value, Set<String> facts) {
        if (value.isJsonObject()) {
            value.getAsJsonObject().asMap().forEach((key, inner) -> {
                facts.add(path + "." + key);
                if (WORDS.contains(key) && inner.isJsonPrimitive()) {
                    facts.add(path + "." + key + " = " + inner);
                }
                keys(path + "." + key, inner, facts);
            });
        } else if (value.isJsonArray()) {
            facts.add(path + " is a list");
            value.getAsJsonArray().forEach(item -> keys(path + "[]", item, facts));
        } else if (value instanceof JsonPrimitive plain) {
            facts.add(path + " is " + (plain.isNumber() ? "a number" : plain.isBoolean() ? "a boolean" : "text"));
        }
    }
}
