package org.walferry.node.checkup;

import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import org.walferry.core.checkup.Finding;
import org.walferry.core.checkup.Finding.Verdict;
import org.walferry.recovery.databases.DatabaseExam;

/** Judges what {@link DatabaseExam} found. A fault is what a failover would make worse. */
final class DatabaseRules {
    static final String CHECK = "databases";
    private static final String COLLATION = "collation";
    private static final Set<DatabaseExam.Kind> FAULTS =
            Set.of(DatabaseExam.Kind.UNUSABLE, DatabaseExam.Kind.FILE_MISSING);

    private DatabaseRules() {}

    static List<Finding> judge(String member, boolean isPrimary, DatabaseExam.Result exam) {
        if (exam.issues().isEmpty()) {
            return List.of(Finding.ok(
                    member,
                    CHECK,
                    "opened all " + exam.opened() + ", with their collations, libraries and dictionaries"));
        }
        return exam.issues().stream()
                .map(issue -> new Finding(
                        member,
                        CHECK,
                        FAULTS.contains(issue.kind()) && !isPrimary ? Verdict.FAULT : Verdict.WARNING,
                        issue.message(),
                        issue.fix()))
                .toList();
    }

    /** A standby's findings, once the primary's databases are known too. */
    static List<Finding> compare(
            String member,
            List<Finding> findings,
            DatabaseExam.Result standby,
            DatabaseExam.Result primary,
            Set<String> ignored) {
        List<Finding> compared = new ArrayList<>();
        for (Finding finding : findings) {
            boolean primaryToo =
                    primary.issues().stream().anyMatch(issue -> issue.message().equals(finding.message()));
            compared.add(
                    primaryToo
                            ? new Finding(member, CHECK, Verdict.WARNING, finding.message(), finding.fix())
                            : finding);
        }
        standby.collationVersions().forEach((collation, version) -> {
            String theirs = primary.collationVersions().get(collation);
            if (theirs != null && !theirs.equals(version) && !ignored.contains(COLLATION)) {
                compared.add(Finding.fault(
                        member,
                        COLLATION,
                        collation + ": version " + version + ", and " + theirs
                                + " on the primary, so indexes on text may give wrong answers here",
                        "run one release of the operating system on both hosts; or, if this is meant, REINDEX after"
                                + " the promotion and pass --ignore " + COLLATION));
            }
        });
        return compared;
    }
}
