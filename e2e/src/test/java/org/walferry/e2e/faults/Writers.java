package org.walferry.e2e.faults;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;

/** Which servers may accept writes. */
final class Writers {
    private final List<Site> sites;
    private final Set<Site> unaware = ConcurrentHashMap.newKeySet();
    private volatile Set<Site> entitled;

    Writers(List<Site> sites, Site first) {
        this.sites = sites;
        entitled = Set.of(first);
    }

    /** Only one of these at a time. */
    void entitle(Site... writers) {
        entitled = Set.of(writers);
    }

    /** For a host that cannot know yet that another is the primary. */
    void excuse(Site site) {
        unaware.add(site);
    }

    void endExcuse(Site site) {
        unaware.remove(site);
    }

    /** Two looks must agree, since the sites are not seen at the same instant. */
    void requireOne() {
        Set<Site> allowed = new HashSet<>(entitled);
        Set<Site> excused = new HashSet<>(unaware);
        List<Site> writable = sites.stream().filter(Site::isWritable).toList().stream()
                .filter(Site::isWritable)
                .filter(site -> !excused.contains(site) && !unaware.contains(site))
                .toList();
        allowed.addAll(entitled);
        assertThat(writable).as("the writable servers").hasSizeLessThan(2).isSubsetOf(allowed);
    }
}
