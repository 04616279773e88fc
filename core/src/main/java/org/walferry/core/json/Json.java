package org.walferry.core.json;

import com.google.gson.FieldNamingPolicy;
import com.google.gson.Gson;
import com.google.gson.GsonBuilder;
import com.google.gson.JsonParseException;
import com.google.gson.TypeAdapter;
import com.google.gson.TypeAdapterFactory;
import com.google.gson.reflect.TypeToken;
import com.google.gson.stream.JsonReader;
import com.google.gson.stream.JsonWriter;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Instant;
import java.util.Arrays;
import java.util.Locale;
import java.util.Objects;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import org.walferry.core.Failure;
import org.walferry.core.wal.Lsn;
import org.walferry.core.wal.WalName;

/** Records to JSON and back: keys in snake case, enums in lower case, times, paths and positions as text. */
public final class Json {
    private static final Gson GSON = new GsonBuilder()
            .setFieldNamingPolicy(FieldNamingPolicy.LOWER_CASE_WITH_UNDERSCORES)
            .setPrettyPrinting()
            .serializeNulls()
            .disableHtmlEscaping()
            .registerTypeAdapter(Instant.class, asText(Instant::parse, Instant::toString))
            .registerTypeAdapter(Lsn.class, asText(Lsn::parse, Lsn::toString))
            .registerTypeHierarchyAdapter(WalName.class, asText(WalName::parse, WalName::text))
            .registerTypeHierarchyAdapter(Path.class, asText(text -> Path.of(text), Path::toString))
            .registerTypeAdapterFactory(new LowerCaseEnums())
            .create();

    private Json() {}

    public static String write(Object value) {
        return GSON.toJson(value);
    }

    /** On one line. */
    public static String writeCompact(Object value) {
        return GSON.toJsonTree(value).toString();
    }

    public static <T> T read(String text, Class<T> type) {
        try {
            T value = GSON.fromJson(text, type);
            if (value == null) {
                throw new JsonParseException("it is empty");
            }
            return value;
        } catch (RuntimeException e) {
            Throwable cause = Objects.requireNonNullElse(e.getCause(), e);
            if (cause instanceof Failure failure) {
                throw failure;
            }
            String reason =
                    String.valueOf(cause.getMessage()).lines().findFirst().orElse("");
            throw new Failure("the JSON is damaged: " + reason, "put back a sound copy", e);
        }
    }

    private static <T> TypeAdapter<T> asText(Function<String, T> parse, Function<T, String> print) {
        return new TypeAdapter<T>() {
            @Override
            public void write(JsonWriter out, T value) throws IOException {
                out.value(print.apply(value));
            }

            @Override
            public T read(JsonReader in) throws IOException {
                return parse.apply(in.nextString());
            }
        }.nullSafe();
    }

    private static final class LowerCaseEnums implements TypeAdapterFactory {
        @Override
        @SuppressWarnings("unchecked") // The constants of T's own class are Ts.
        public <T> @Nullable TypeAdapter<T> create(Gson gson, TypeToken<T> type) {
            T[] constants = (T[]) type.getRawType().getEnumConstants();
            if (constants == null) {
                return null;
            }
            Function<T, String> print = constant -> ((Enum<?>) constant).name().toLowerCase(Locale.ROOT);
            return asText(
                    text -> Arrays.stream(constants)
                            .filter(constant -> print.apply(constant).equals(text))
                            .findFirst()
                            .orElseThrow(() -> new JsonParseException("unknown value " + text)),
                    print);
        }
    }
}
