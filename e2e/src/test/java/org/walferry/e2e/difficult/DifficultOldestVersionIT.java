package org.walferry.e2e.difficult;

import org.walferry.e2e.harness.Postgres;

class DifficultOldestVersionIT extends DifficultClusterIT {
    @Override
    Postgres postgres() {
        return Postgres.major(Postgres.MAJORS.get(0));
    }
}
