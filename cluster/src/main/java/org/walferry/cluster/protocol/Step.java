package org.walferry.cluster.protocol;

import java.util.List;

/** What an event leads to. The state is stored before any effect is carried out. */
public record Step(MemberState state, List<Effect> effects) {}
