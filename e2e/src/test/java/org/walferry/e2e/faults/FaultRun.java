package org.walferry.e2e.faults;

import org.walferry.core.settings.TailMode;
import org.walferry.e2e.harness.Lab;

/** A cluster with all that plays on it. Closing it prints the figures. */
final class FaultRun implements AutoCloseable {
    private final Figures figures;
    private final Schedule schedule;
    private final Cluster cluster;
    private final Saboteur saboteur;
    private final Rounds rounds;

    FaultRun(Lab lab, TailMode firstMode, long seed) {
        figures = new Figures(seed);
        figures.note("fault run with -Dwalferry.seed=" + seed + " in " + lab.dir());
        schedule = new Schedule(seed);
        cluster = new Cluster(lab, firstMode, seed, figures);
        saboteur = new Saboteur(cluster.damage(), figures);
        rounds = new Rounds(cluster, schedule, saboteur, figures);
    }

    Schedule schedule() {
        return schedule;
    }

    Rounds rounds() {
        return rounds;
    }

    Incidents incidents() {
        return new Incidents(cluster, rounds, schedule, figures);
    }

    int faults() {
        return figures.faults();
    }

    @Override
    public void close() throws InterruptedException {
        figures.add("confirmed commits", cluster.commits().workload().count());
        System.out.print(figures);
        try (cluster) {
            saboteur.close();
        }
    }
}
