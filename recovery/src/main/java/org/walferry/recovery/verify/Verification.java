package org.walferry.recovery.verify;

import java.util.List;
import org.walferry.core.Problem;
import org.walferry.core.wal.WalName;

/**
 * What a reading of the whole archive found.
 *
 * @param ok whether no fault is left
 * @param bytes read, after decompressing
 * @param repaired the files that were damaged or missing and were fetched again
 */
public record Verification(
        boolean ok, long walFiles, int backups, long bytes, List<WalName> repaired, List<Problem> faults) {}
