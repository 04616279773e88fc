package org.walferry.e2e.harness;

import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.WRITE;

import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The tests start hundreds of JVMs, which spend their short lives loading and compiling the same libraries. This gives
 * them the quick compiler alone, and a class-data archive that holds none of Walferry's own classes. An archive is bound
 * to the paths of its jars, so it is kept with copies of them in the temporary directory, for later runs too.
 */
final class QuickStart {
    private static @Nullable String options;

    private QuickStart() {}

    static synchronized String jvmOptions() {
        if (options == null) {
            options = Unchecked.get(QuickStart::prepare);
        }
        return options;
    }

    private static String prepare() throws IOException {
        List<String> own = new ArrayList<>();
        List<Path> libraries = new ArrayList<>();
        List<Object> identity =
                new ArrayList<>(List.of(Lab.JAVA_HOME, Runtime.version().toString()));
        for (Path jar : list(Distribution.launcher().getParent().resolveSibling("lib"), ".jar")) {
            if (jar.getFileName().toString().startsWith("walferry-")) {
                own.add(jar.toString());
            } else {
                libraries.add(jar);
                identity.add(Arrays.hashCode(Files.readAllBytes(jar)));
            }
        }
        String caller = System.getProperty("user.name");
        Path kept = Files.createDirectories(
                Distribution.SHARED.resolveSibling("walferry-classes-%s-%08x".formatted(caller, identity.hashCode())));
        if (!Files.getOwner(kept, LinkOption.NOFOLLOW_LINKS).getName().equals(caller)) {
            throw new IOException(kept + " belongs to another user");
        }
        String classPath = String.join(
                ":",
                libraries.stream().map(jar -> kept + "/" + jar.getFileName()).toList());
        Path archive = kept.resolve("libraries.jsa");
        try (FileChannel lock = FileChannel.open(kept.resolve("lock"), CREATE, WRITE)) {
            lock.lock();
            if (!Files.exists(archive)) {
                libraries.forEach(jar -> Result.of("cp", jar, kept).ok());
                dump(Files.write(kept.resolve("classes"), classesOfAFailover()), classPath, archive);
            }
        }
        return "-XX:TieredStopAtLevel=1 -XX:SharedArchiveFile=%s -cp %s:%s"
                .formatted(archive, classPath, String.join(":", own));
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
                    .filter(line -> !line.contains("org/walferry") && !line.contains(" source: "))
                    .map(line -> line.replaceFirst(" id: \\d+$", ""))
                    .distinct()
                    .toList();
        }
    }

    private static void dump(Path classList, String classPath, Path archive) throws IOException {
        Path unfinished = archive.resolveSibling("unfinished");
        Result.of(
                        Lab.JAVA_HOME + "/bin/java",
                        "-Xshare:dump",
                        "-XX:+UseSerialGC",
                        "-Xmx512m",
                        "-Xlog:disable",
                        "-XX:SharedClassListFile=" + classList,
                        "-XX:SharedArchiveFile=" + unfinished,
                        "-cp",
                        classPath)
                .ok();
        Result.of("chmod", "-R", "a+rX", archive.getParent()).ok();
        Files.move(unfinished, archive);
    }

    private static List<Path> list(Path directory, String suffix) throws IOException {
        try (Stream<Path> files = Files.list(directory)) {
            return files.filter(file -> file.toString().endsWith(suffix))
                    .sorted()
                    .toList();
        }
    }
}
