package org.walferry.cluster.lease;

import java.util.List;
import java.util.function.Predicate;

/** Under {@code tail = sync}: each confirmed commit is on at least {@code copies} of these standbys. */
public record Quorum(List<MemberId> standbys, int copies) {
    /** Those that are missing, unless the others are sure to have every confirmed commit between them. */
    public List<MemberId> lacking(Predicate<MemberId> present) {
        List<MemberId> missing = standbys.stream().filter(present.negate()).toList();
        return missing.size() < copies ? List.of() : missing;
    }
}
