package org.walferry.core.archive;

import org.walferry.core.Failure;
import org.walferry.core.wal.WalName;

/** Other bytes were offered under a name that is stored, or for a part of a segment that is held as a tail. */
public final class ConflictFailure extends Failure {
    private static final long serialVersionUID = 1L;

    public ConflictFailure(WalName name) {
        super(
                "refused " + name + ": a file of that name with other content is stored, and stays",
                "most likely a copy of the primary was started and archives too, or two servers were promoted;"
                        + " stop the wrong one or turn its archive_mode off");
    }

    private ConflictFailure(String what, String fix) {
        super(what, fix);
    }

    static ConflictFailure withTailOf(WalName.Segment segment) {
        return new ConflictFailure(
                "refused " + segment + ": its start was received before with other content, which stays",
                "most likely the sender's host came back from a snapshot, or two standbys were promoted; to keep the"
                        + " receiver's data, stop the sender and promote the receiver; to keep the sender's, run"
                        + " `walferry rejoin` on the receiver");
    }
}
