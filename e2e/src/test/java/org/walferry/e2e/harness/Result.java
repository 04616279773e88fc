package org.walferry.e2e.harness;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.gson.JsonObject;
import com.google.gson.JsonParser;
import java.util.Arrays;
import java.util.List;

/** What a finished command left behind. */
public record Result(List<String> command, int exit, String out, String err) {
    /** Runs a short command as the caller, who may be root. Both of its streams end up in {@code out}. */
    public static Result of(Object... words) {
        List<String> command = Arrays.stream(words).map(Object::toString).toList();
        return Unchecked.get(() -> {
            Process process =
                    new ProcessBuilder(command).redirectErrorStream(true).start();
            process.getOutputStream().close();
            String out = new String(process.getInputStream().readAllBytes(), UTF_8);
            return new Result(command, process.waitFor(), out, "");
        });
    }

    public Result ok() {
        return exits(0);
    }

    /** Asserts exit 1 with a message for people that holds each fragment, in any case. */
    public Result fails(String... fragments) {
        exits(1);
        assertThat(text()).doesNotContain("\tat ");
        for (String fragment : fragments) {
            assertThat(text()).containsIgnoringCase(fragment);
        }
        return this;
    }

    public Result exits(int expected) {
        assertThat(exit)
                .withFailMessage("%s%nexited %d, not %d:%n%s", String.join(" ", command), exit, expected, text())
                .isEqualTo(expected);
        return this;
    }

    /** Standard output, then standard error. */
    public String text() {
        return out + err;
    }

    public JsonObject json() {
        return JsonParser.parseString(out).getAsJsonObject();
    }
}
