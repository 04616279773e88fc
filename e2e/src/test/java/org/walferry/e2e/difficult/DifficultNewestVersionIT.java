package org.walferry.e2e.difficult;

import org.walferry.e2e.harness.Postgres;

class DifficultNewestVersionIT extends DifficultClusterIT {
    @Override
    Postgres postgres() {
        return Postgres.major(Postgres.MAJORS.get(Postgres.MAJORS.size() - 1));
    }
}
