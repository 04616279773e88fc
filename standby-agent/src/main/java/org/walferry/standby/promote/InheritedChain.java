package org.walferry.standby.promote;

import java.io.IOException;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import org.walferry.core.home.Home;
import org.walferry.core.hook.ArchiveCommand;
import org.walferry.core.hook.LastArchiveCommand;
import org.walferry.core.postgres.AutoConf;
import org.walferry.core.postgres.PgServer;
import org.walferry.proto.v1.StepDownPreview;

/** Another tool's command, which the primary chained to its hook after this node was seeded. */
record InheritedChain(Home home, PgServer server, ArchiveCommand command) {
    /** It does not quote the command, which may hold a secret. */
    static final String NOTICE = "On this node, archive_command runs no other command yet. A switchover gives it the"
            + " primary's, so that tool must work on this host too.";

    private static final String SETTING = "archive_command";

    /** Empty if the primary has none, or this node has one of its own. */
    static Optional<InheritedChain> offeredIn(StepDownPreview preview, Home home, PgServer server) throws IOException {
        ArchiveCommand theirs = new ArchiveCommand(preview.getChainedArchiveCommand());
        return theirs.hasHookAndMore() && !ownCommand(server).hasHookAndMore()
                ? Optional.of(new InheritedChain(home, server, theirs.movedTo(home.dir())))
                : Optional.empty();
    }

    /** A standby runs no {@code archive_command}, so this may stay if the switchover is called off. */
    void take() throws IOException {
        AutoConf.update(server.pgdata(), Map.of(SETTING, command.text()), Set.of());
        LastArchiveCommand.note(home.dir(), command);
        server.reload();
    }

    /** The agent keeps a standby's command in this file. */
    private static ArchiveCommand ownCommand(PgServer server) throws IOException {
        return new ArchiveCommand(AutoConf.read(server.pgdata()).getOrDefault(SETTING, ""));
    }
}
