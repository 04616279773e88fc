package org.walferry.e2e.structure;

import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.noClasses;
import static com.tngtech.archunit.library.Architectures.layeredArchitecture;
import static com.tngtech.archunit.library.dependencies.SlicesRuleDefinition.slices;
import static org.assertj.core.api.Assertions.assertThat;

import com.tngtech.archunit.base.DescribedPredicate;
import com.tngtech.archunit.core.domain.JavaAccess;
import com.tngtech.archunit.core.domain.JavaClass;
import com.tngtech.archunit.core.domain.JavaClasses;
import com.tngtech.archunit.core.domain.JavaModifier;
import com.tngtech.archunit.core.importer.ClassFileImporter;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Random;
import java.util.regex.Pattern;
import org.jspecify.annotations.NullMarked;
import org.junit.jupiter.api.Test;
import org.walferry.core.Clock;
import org.walferry.core.Deadline;
import org.walferry.core.Threads;
import org.walferry.core.postgres.PgServer;

class ModuleRulesTest {
    private static final Pattern TEST_CODE = Pattern.compile("/test-classes/|-tests\\.jar!|-test/org/walferry/");
    private static final JavaClasses PRODUCT = new ClassFileImporter()
            .withImportOption(
                    location -> !TEST_CODE.matcher(location.asURI().toString()).find())
            .importPackages("org.walferry");

    private static final DescribedPredicate<JavaAccess<?>> READS_THE_SYSTEM_CLOCK = DescribedPredicate.describe(
            "it reads the system's clock",
            access -> (access.getTargetOwner().getSimpleName() + "." + access.getName())
                    .matches("(Instant|\\w*Date(Time)?)\\.now|System\\.(nanoTime|currentTimeMillis)"
                            + "|Deadline\\.(after|now)|Clock\\.(SYSTEM|system\\w*)"));

    @Test
    void eachModuleUsesOnlyThoseBelowIt() {
        layeredArchitecture()
                .consideringOnlyDependenciesInLayers()
                .ensureAllClassesAreContainedInArchitecture()
                .layer("proto")
                .definedBy("org.walferry.proto..")
                .layer("core")
                .definedBy("org.walferry.core..")
                .layer("cluster")
                .definedBy("org.walferry.cluster..")
                .layer("recovery")
                .definedBy("org.walferry.recovery..")
                .layer("primary")
                .definedBy("org.walferry.primary..")
                .layer("standby")
                .definedBy("org.walferry.standby..")
                .layer("node")
                .definedBy("org.walferry.node..")
                .layer("cli")
                .definedBy("org.walferry.cli..")
                .whereLayer("proto")
                .mayNotAccessAnyLayer()
                .whereLayer("core")
                .mayOnlyAccessLayers("proto")
                .whereLayer("cluster")
                .mayOnlyAccessLayers("core", "proto")
                .whereLayer("recovery")
                .mayOnlyAccessLayers("cluster", "core", "proto")
                .whereLayer("primary")
                .mayOnlyAccessLayers("cluster", "core", "proto")
                .whereLayer("standby")
                .mayOnlyAccessLayers("recovery", "cluster", "core", "proto")
                .whereLayer("node")
                .mayOnlyBeAccessedByLayers("cli")
                .whereLayer("cli")
                .mayNotBeAccessedByAnyLayer()
                .check(PRODUCT);
    }

    @Test
    void packagesFormNoCycle() {
        slices().matching("org.walferry.(**)").should().beFreeOfCycles().check(PRODUCT);
    }

    @Test
    void theArchiveKeepsItsPathsPrivate() {
        assertThat(PRODUCT.stream()
                        .filter(found -> found.getPackageName().equals("org.walferry.core.archive"))
                        .flatMap(found -> found.getMethods().stream())
                        .filter(method -> method.getModifiers().contains(JavaModifier.PUBLIC))
                        .filter(method -> method.getReturnType().getAllInvolvedRawTypes().stream()
                                .anyMatch(type -> type.isEquivalentTo(Path.class)))
                        .map(method -> method.getOwner().getSimpleName() + "." + method.getName()))
                .as("only places that are the caller's own, or that a message names")
                .containsOnly(
                        "Archive.temporaryFile",
                        "Archive.setAside",
                        "Archive.setBackupAside",
                        "Aside.placesStartingWith",
                        "Archive.writtenFolders",
                        "Aside.freePlace",
                        "Aside.placeNamed",
                        "AbandonedTimeline.setAsideBeyondHole");
    }

    @Test
    void theAgentsTakeTheTimeFromTheirClock() {
        noClasses()
                .that()
                .resideInAnyPackage(
                        "org.walferry.primary..",
                        "org.walferry.standby..",
                        "org.walferry.node.daemon..",
                        "org.walferry.node.replaced..",
                        "org.walferry.cluster.agent..",
                        "org.walferry.cluster.contact..")
                .should()
                .accessTargetWhere(READS_THE_SYSTEM_CLOCK)
                .check(PRODUCT);
    }

    @Test
    void theProtocolHasNoInputOutputClockOrThread() {
        noClasses()
                .that()
                .resideInAPackage("org.walferry.cluster.protocol..")
                .should()
                .accessTargetWhere(READS_THE_SYSTEM_CLOCK)
                .orShould()
                .dependOnClassesThat()
                .resideInAnyPackage(
                        "java.io..",
                        "java.net..",
                        "java.nio.channels..",
                        "java.sql..",
                        "java.util.concurrent..",
                        "io.grpc..",
                        "org.slf4j..",
                        "org.walferry.core.archive..",
                        "org.walferry.core.disk..",
                        "org.walferry.core.home..",
                        "org.walferry.core.link..")
                .orShould()
                .dependOnClassesThat()
                .belongToAnyOf(
                        Files.class,
                        System.class,
                        ProcessBuilder.class,
                        PgServer.class,
                        Clock.class,
                        Deadline.class,
                        Random.class,
                        Thread.class,
                        Threads.class)
                .check(PRODUCT);
    }

    @Test
    void packagesAreNamedForWhatTheyDo() {
        noClasses().should().resideInAnyPackage("..util..", "..impl..").check(PRODUCT);
    }

    @Test
    void everyHandwrittenPackageIsNullMarked() {
        assertThat(PRODUCT.stream()
                        .map(JavaClass::getPackage)
                        .filter(found -> !found.getName().startsWith("org.walferry.proto"))
                        .filter(found -> !found.isAnnotatedWith(NullMarked.class))
                        .map(found -> found.getName())
                        .distinct())
                .isEmpty();
    }
}
