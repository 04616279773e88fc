package org.walferry.core.archive;

import org.walferry.core.Failure;
import org.walferry.core.wal.WalName;

/** Other bytes were offered under a name that is stored. */
public final class ConflictFailure extends Failure {
    private static final long serialVersionUID = 1L;

    public ConflictFailure(WalName name) {
        super(
                "refused " + name + ": a file of that name with other content is stored, and stays",
                "most likely a copy of the primary was started and archives too, or two servers were promoted;"
                        + " stop the wrong one or turn its archive_mode off");
    }
}
