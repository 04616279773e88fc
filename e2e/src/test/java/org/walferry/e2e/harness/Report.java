package org.walferry.e2e.harness;

import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import java.util.List;
import java.util.Optional;

/** The object that {@code status --json} prints, read as a script would. */
public record Report(JsonObject json) {
    /** The value as text; empty if it is absent or null. */
    public String text(String key) {
        JsonElement value = json.get(key);
        return value == null || value.isJsonNull() ? "" : value.getAsString();
    }

    public boolean agentRunning() {
        return json.get("agent_running").getAsBoolean();
    }

    public List<String> problemCodes() {
        return objects("problems").stream()
                .map(problem -> problem.get("code").getAsString())
                .toList();
    }

    public Optional<JsonObject> problem(String code) {
        return find("problems", "code", code);
    }

    /** Whether any problem's code, message or fix holds this text. */
    public boolean complainsOf(String fragment) {
        return json.get("problems").toString().contains(fragment);
    }

    public Optional<JsonObject> member(String name) {
        return find("members", "name", name);
    }

    private Optional<JsonObject> find(String list, String key, String value) {
        return objects(list).stream()
                .filter(object -> object.get(key).getAsString().equals(value))
                .findFirst();
    }

    private List<JsonObject> objects(String key) {
        return json.getAsJsonArray(key).asList().stream()
                .map(JsonElement::getAsJsonObject)
                .toList();
    }
}
