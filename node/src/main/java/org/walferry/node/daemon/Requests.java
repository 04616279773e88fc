package org.walferry.node.daemon;

import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import org.walferry.core.status.PromotionReport;
import org.walferry.recovery.target.Target;

/** The commands that the agent carries out, with their arguments and results. */
public final class Requests {
    public static final String STATUS = "status";
    public static final String PROMOTE = "promote";
    public static final String SWITCHOVER = "switchover";
    public static final String BACKUP = "backup";
    public static final String AUTO_FAILOVER = "auto-failover";

    private Requests() {}

    public record Promote(
            boolean fast, boolean force, @Nullable Target target) {}

    public record Switch(boolean dryRun) {}

    public record AutoFailover(boolean paused) {}

    public record Warned(List<String> warnings) {}

    /** The report is null if nothing was done: in a dry run, or on a node that is the primary already. An
     * agent of an earlier release sends no warnings. */
    public record Promoted(
            boolean alreadyPrimary,
            @Nullable PromotionReport report,
            @Nullable List<String> warnings) {}

    /** Backup ids, and the causes of failures, by the name of the member that stores them. */
    public record BackedUp(Map<String, String> backupIds, Map<String, String> failures) {}
}
