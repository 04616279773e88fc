package org.walferry.cluster.simulation;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.io.InputStream;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Optional;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import javax.tools.ToolProvider;

/** The protocol with one rule's source text changed, and a simulation of its own on top. */
final class PatchedRules extends ClassLoader {
    private static final Path SOURCES = Path.of("src/main/java/org/walferry/cluster/protocol");

    private final Path patched;

    /** Where {@code text} has white space, the source may have any. */
    PatchedRules(Path scratch, String rule, String text, String replacement) throws IOException {
        super(PatchedRules.class.getClassLoader());
        patched = scratch;
        String pattern = Stream.of(text.split("\\s+")).map(Pattern::quote).collect(Collectors.joining("\\s*"));
        String[] around = Files.readString(SOURCES.resolve(rule + ".java")).split(pattern, -1);
        assertThat(around.length - 1)
                .as("places in %s that have `%s`", rule, text)
                .isEqualTo(1);
        Path source = Files.writeString(
                scratch.resolve(rule + ".java"), around[0] + replacement + around[1], StandardCharsets.UTF_8);
        int status = ToolProvider.getSystemJavaCompiler()
                .run(
                        null,
                        null,
                        null,
                        "-proc:none",
                        "-encoding",
                        "UTF-8",
                        "-cp",
                        System.getProperty("java.class.path"),
                        "-d",
                        scratch.toString(),
                        source.toString());
        assertThat(status).as("the compiler's status").isZero();
    }

    Optional<?> search(Violation.Property property, long schedules) throws ReflectiveOperationException {
        return (Optional<?>) loadClass(Simulation.class.getName())
                .getMethod("search", String.class, String.class, long.class)
                .invoke(null, Flaw.NONE.name(), property.name(), schedules);
    }

    @Override
    protected Class<?> loadClass(String name, boolean resolve) throws ClassNotFoundException {
        if (!name.startsWith("org.walferry.cluster.")) {
            return super.loadClass(name, resolve);
        }
        Class<?> loaded = findLoadedClass(name);
        if (loaded != null) {
            return loaded;
        }
        String file = name.replace('.', '/') + ".class";
        try (InputStream in = Files.exists(patched.resolve(file))
                ? Files.newInputStream(patched.resolve(file))
                : getParent().getResourceAsStream(file)) {
            byte[] code = in.readAllBytes();
            return defineClass(name, code, 0, code.length);
        } catch (IOException e) {
            throw new ClassNotFoundException(name, e);
        }
    }
}
