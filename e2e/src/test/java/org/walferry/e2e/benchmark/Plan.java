package org.walferry.e2e.benchmark;

import java.io.IOException;
import java.util.List;
import java.util.Set;

/** What the caller asked for, and where the results go. */
record Plan(Set<Tool> tools, int repeats, double scale, Samples samples) {
    /** The chosen tools among these, in their own order. */
    List<Tool> among(Tool... able) {
        return tools.stream().filter(List.of(able)::contains).toList();
    }

    int scaled(int amount) {
        return (int) Math.max(1, Math.round(amount * scale));
    }

    void record(Figure figure, Tool tool, double value) throws IOException {
        samples.add(figure, tool, value);
        System.err.println(tool + ": " + figure.label() + ": " + figure.format(value));
    }
}
