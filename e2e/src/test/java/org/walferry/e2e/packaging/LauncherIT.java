package org.walferry.e2e.packaging;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.walferry.e2e.harness.Distribution;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.Result;
import org.walferry.e2e.harness.Wait;

class LauncherIT {
    @RegisterExtension
    final Lab lab = new Lab().asShipped();

    @Test
    void worksThroughLinksFromAFolderWithAnAwkwardName() {
        Path installed = lab.path("où est l'app");
        lab.exec("cp", "-a", Distribution.launcher().getParent().getParent(), installed)
                .ok();
        lab.exec("ln", "-s", installed.getFileName() + "/bin/walferry", "first").ok();
        lab.exec("ln", "-s", "first", "second").ok();
        Result version = lab.begin(Map.of("LC_ALL", "C"), "./second", "--version")
                .finish()
                .ok();
        assertThat(version.out()).containsPattern("\\d+\\.\\d+\\.\\d+");
        assertThat(version.err()).isEmpty();
    }

    @Test
    void explainsAMissingOrOldJava() {
        Path bare = lab.directory("bare");
        for (String program : List.of("bash", "readlink")) {
            lab.exec("bash", "-c", "ln -s \"$(command -v \"$0\")\" \"$1\"", program, bare)
                    .ok();
        }
        lab.exec("env", "-u", "JAVA_HOME", "PATH=" + bare, Distribution.launcher())
                .fails("no Java", "install Java 17");

        Path old = lab.path("old");
        lab.exec("install", "-D", "/bin/true", old.resolve("bin/java")).ok();
        lab.write(old.resolve("release"), "JAVA_VERSION=\"11.0.2\"\n");
        lab.exec("env", "JAVA_HOME=" + old, Distribution.launcher()).fails("11.0.2", "too old");
    }

    /** Folders that take no files stand in for a noexec one. East runs on the newest Java that is installed. */
    @Test
    void agentsNeedNoNativeCodeInTheTemporaryDirectoryAndPrintNoJvmWarning() {
        String options = "-Dio.netty.native.workdir=/proc -DZstdTempFolder=/proc";
        Node east = lab.node("east")
                .env("WALFERRY_JAVA_OPTS", options)
                .env("JAVA_HOME", newestJava())
                .init()
                .run();
        Node west = lab.node("west")
                .env("WALFERRY_JAVA_OPTS", options)
                .joinArchiveOnly(east)
                .run();
        Wait.until("the base backup", () -> west.log().contains("seeded"));
        west.awaitStored(east.server().ship());
        for (Node node : List.of(east, west)) {
            assertThat(Result.of(
                                    "grep",
                                    "-oE",
                                    "/.*(zstd|tcnative).*[.]so.*",
                                    "/proc/" + node.agent().pid() + "/maps")
                            .ok()
                            .out())
                    .containsPattern("/lib/native/\\w+/libzstd")
                    .containsPattern("/lib/native/\\w+/libnetty_tcnative");
            assertThat(node.log()).doesNotContain("WARNING:", "[warning]", "VM warning");
            assertThat(node.walferry("status").ok().err()).isEmpty();
        }
    }

    private static String newestJava() {
        return Result.of(
                        "bash",
                        "-c",
                        "grep -s '^JAVA_VERSION=' /usr/lib/jvm/*/release \"$0/release\" -H | sort -t'\"' -k2V | tail -1",
                        System.getProperty("java.home"))
                .ok()
                .out()
                .replaceFirst("(?s)/release:.*", "");
    }
}
