package org.walferry.e2e.structure;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.walferry.e2e.harness.Result;

/** The script by which CI knows that no test was left out. */
class ReportTestsTest {
    private static final String PASSED = "tests=\"2\" errors=\"0\" skipped=\"0\" failures=\"0\"";

    @TempDir
    Path root;

    @Test
    void printsTheServerTestsSlowestFirst() throws IOException {
        ran("QuickIT", "9.6", PASSED, "");
        ran("SlowIT", "1,200.2", PASSED, "");
        ran("UnitTest", "0.1", PASSED, "");
        source("Helper");

        assertThat(report().ok().out().lines())
                .containsExactly(
                        "  1200 s  shop.SlowIT",
                        "    10 s  shop.QuickIT",
                        "  1210 s  in all",
                        "All 3 test classes ran, and skipped nothing.");
    }

    @Test
    void namesASkippedTestWithItsReason() throws IOException {
        ran("ProxyIT", "1", PASSED.replace("skipped=\"0\"", "skipped=\"2\""), """
                  <testcase name="starts" classname="shop.ProxyIT" time="1"/>
                  <testcase name="reloads" classname="shop.ProxyIT" time="0">
                    <skipped message="HAProxy is not installed"/>
                  </testcase>
                  <testcase name="mounts" classname="shop.ProxyIT" time="0">
                    <skipped type="TestAbortedException"><![CDATA[TestAbortedException: needs root
                    ]]></skipped>
                  </testcase>
                """);

        assertThat(report().fails("shop.ProxyIT skipped", "reloads: HAProxy is not installed", "mounts: needs root")
                        .out())
                .doesNotContain("starts");
    }

    @Test
    void namesEachClassThatDidNotRunOrFailed() throws IOException {
        source("ExcludedIT");
        source("ExcludedTest");
        ran("EmptyIT", "0", PASSED.replace("tests=\"2\"", "tests=\"0\""), "");
        ran("WrongTest", "1", PASSED.replace("failures=\"0\"", "failures=\"1\""), "");
        ran("BrokenIT", "1", PASSED.replace("errors=\"0\"", "errors=\"1\""), "");

        report().fails(
                        "ExcludedIT did not run",
                        "ExcludedTest did not run",
                        "EmptyIT ran no test",
                        "WrongTest failed",
                        "BrokenIT failed");
    }

    @Test
    void aFolderWithoutTestsIsNoSuccess() {
        report().fails("no test classes");
    }

    private Result report() {
        return Result.of("../.ci/report-tests", root);
    }

    private void source(String name) throws IOException {
        Files.createFile(Files.createDirectories(root.resolve("module/src/test/java/shop"))
                .resolve(name + ".java"));
    }

    private void ran(String name, String seconds, String counts, String cases) throws IOException {
        source(name);
        Path reports = root.resolve("module/target/" + (name.endsWith("IT") ? "failsafe" : "surefire") + "-reports");
        Files.writeString(Files.createDirectories(reports).resolve("TEST-shop." + name + ".xml"), """
                <?xml version="1.0" encoding="UTF-8"?>
                <testsuite version="3.0.2" name="shop.%s" time="%s" %s>
                %s</testsuite>
                """.formatted(
                        name, seconds, counts, cases));
    }
}
