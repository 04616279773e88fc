package org.walferry.e2e.structure;

import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.noClasses;
import static com.tngtech.archunit.library.Architectures.layeredArchitecture;
import static com.tngtech.archunit.library.dependencies.SlicesRuleDefinition.slices;
import static org.assertj.core.api.Assertions.assertThat;

import com.tngtech.archunit.core.domain.JavaClass;
import com.tngtech.archunit.core.domain.JavaClasses;
import com.tngtech.archunit.core.domain.JavaModifier;
import com.tngtech.archunit.core.importer.ClassFileImporter;
import java.nio.file.Path;
import java.util.regex.Pattern;
import org.jspecify.annotations.NullMarked;
import org.junit.jupiter.api.Test;

class ModuleRulesTest {
    private static final Pattern TEST_CODE = Pattern.compile("/test-classes/|-tests\\.jar!|-test/org/walferry/");
    private static final JavaClasses PRODUCT = new ClassFileImporter()
            .withImportOption(
                    location -> !TEST_CODE.matcher(location.asURI().toString()).find())
            .importPackages("org.walferry");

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
