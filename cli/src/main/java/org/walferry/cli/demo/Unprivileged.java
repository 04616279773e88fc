package org.walferry.cli.demo;

import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.Objects;
import java.util.stream.Stream;

/** PostgreSQL refuses root, so root hands the demo to {@code nobody}, with copies of whatever that user cannot read. */
final class Unprivileged {
    private static final List<String> AS_NOBODY =
            List.of("setpriv", "--reuid=nobody", "--regid=65534", "--clear-groups");

    private final Stage stage;

    Unprivileged(Stage stage) {
        this.stage = stage;
    }

    int runDemo(Path launcher, Path binDir) throws IOException, InterruptedException {
        stage.run("chmod", "755", stage.dir());
        Path walferry = reachable(launcher, "walferry");
        Path java = reachable(Path.of(System.getProperty("java.home"), "bin", "java"), "java");
        Path postgres = reachable(binDir.resolve("postgres").toRealPath(), "postgres");
        ProcessBuilder demo = asNobody(walferry, "demo", "--pg-bin", parent(postgres))
                .redirectOutput(ProcessBuilder.Redirect.INHERIT)
                .redirectError(ProcessBuilder.Redirect.INHERIT);
        demo.environment().put("JAVA_HOME", parent(parent(java)).toString());
        return stage.start(demo).waitFor();
    }

    /** Takes a program in {@code TREE/bin}, and returns it or its twin in a readable copy of the tree. */
    private Path reachable(Path program, String copyName) throws IOException, InterruptedException {
        Path tree = parent(parent(program));
        Process probe = stage.start(asNobody("test", "-x", program, "-a", "-r", program, "-a", "-x", tree + "/lib"));
        if (probe.waitFor() == 0) {
            return program;
        }
        Path copy = stage.dir().resolve(copyName);
        stage.run("cp", "-R", tree, copy);
        stage.run("chmod", "-R", "a+rX", copy);
        return copy.resolve(tree.relativize(program));
    }

    private ProcessBuilder asNobody(Object... words) {
        return stage.command(Stream.concat(AS_NOBODY.stream(), Stream.of(words)).toArray());
    }

    private static Path parent(Path path) {
        return Objects.requireNonNull(path.getParent());
    }
}
