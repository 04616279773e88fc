package org.walferry.e2e.harness;

import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.WRITE;

import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * JVM options that cut the start-up of the packaged command, which is most of a test's time: a class-data archive of all
 * that a failover loads, and less compiling. The list of those classes is kept in the temporary directory, for later runs
 * too; names in it that a later build has lost are passed over.
 */
final class QuickStart {
    private static final String LESS_COMPILING =
            "-XX:TieredStopAtLevel=1 -XX:Tier3InvocationThreshold=2000 -XX:Tier3MinInvocationThreshold=1000 -XX:Tier3CompileThreshold=10000"
                    + " -XX:Tier0InvokeNotifyFreqLog=7";

    private static @Nullable String options;

    private QuickStart() {}

    static synchronized String jvmOptions() {
        if (options == null) {
            options = Unchecked.get(QuickStart::prepare);
        }
        return options;
    }

    private static String prepare() throws IOException {
        List<Path> jars = list(Distribution.launcher().getParent().resolveSibling("lib"), ".jar");
        List<Object> identity =
                new ArrayList<>(List.of(Lab.JAVA_HOME, Runtime.version().toString()));
        for (Path jar : jars) {
            identity.add(jar.getFileName().toString().startsWith("walferry-") ? 0 : Files.size(jar));
        }
        Path kept = Account.keptDirectory("classes", "%08x".formatted(identity.hashCode()));
        Path classes = kept.resolve("classes");
        try (FileChannel lock = FileChannel.open(kept.resolve("lock"), CREATE, WRITE)) {
            lock.lock();
            if (!Files.exists(classes)) {
                Files.move(Files.write(kept.resolve("unfinished"), classesOfAFailover()), classes);
            }
        }
        String classPath = String.join(":", jars.stream().map(Path::toString).toList());
        Path archive = Distribution.SHARED.resolve("classes.jsa");
        dump(classes, classPath, archive);
        return LESS_COMPILING + " -XX:SharedArchiveFile=" + archive + " -cp " + classPath;
    }

    private static List<String> classesOfAFailover() throws IOException {
        try (Lab lab = new Lab()) {
            String record = "-XX:TieredStopAtLevel=1 -XX:DumpLoadedClassList=" + lab.path("%p.classes");
            Node east =
                    lab.node("east").env("WALFERRY_JAVA_OPTS", record).init().run();
            Node west = lab.node("west")
                    .env("WALFERRY_JAVA_OPTS", record)
                    .join(east)
                    .run()
                    .awaitStandby();
            east.crash();
            west.failOver().stopAgent();
            return list(lab.dir(), ".classes").stream()
                    .flatMap(file -> Logs.read(file).lines())
                    .filter(line -> !line.contains(" source: "))
                    .map(line -> line.replaceFirst(" id: \\d+$", ""))
                    .distinct()
                    .toList();
        }
    }

    private static void dump(Path classList, String classPath, Path archive) {

        Result.of(
                        Lab.JAVA_HOME + "/bin/java",
                        "-Xshare:dump",
                        "-XX:+UseSerialGC",
                        "-Xmx512m",
                        "-Xlog:disable",
                        "-XX:SharedClassListFile=" + classList,
                        "-XX:SharedArchiveFile=" + archive,
                        "-cp",
                        classPath)
                .ok();
        Account.give(archive);
    }

    private static List<Path> list(Path directory, String suffix) throws IOException {
        try (Stream<Path> files = Files.list(directory)) {
            return files.filter(file -> file.toString().endsWith(suffix))
                    .sorted()
                    .toList();
        }
    }
}
