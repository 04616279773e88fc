package org.walferry.e2e.benchmark;

import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** The medians as Markdown: those beside the peers, then Walferry's with their spread and their aims. */
record Tables(Samples samples) {
    String render() {
        return peers() + "\n" + aims();
    }

    private String peers() {
        StringBuilder table = new StringBuilder(heading(
                Stream.concat(Stream.of("Median"), Stream.of(Tool.values()).map(Tool::label))
                        .toList()));
        for (Figure figure : Figure.values()) {
            if (samples.toolsOf(figure).stream().anyMatch(tool -> tool != Tool.WALFERRY)) {
                Stream<String> medians = Stream.of(Tool.values())
                        .map(tool ->
                                samples.median(figure, tool).map(figure::format).orElse(""));
                table.append(
                        row(Stream.concat(Stream.of(figure.label()), medians).toList()));
            }
        }
        return table.toString();
    }

    private String aims() {
        StringBuilder table =
                new StringBuilder(heading(List.of("Walferry", "Median", "Range", "Samples", "Aim", "Result")));
        for (Figure figure : Figure.values()) {
            List<Double> values = samples.sorted(figure, Tool.WALFERRY);
            List<Aim> aims =
                    Aim.ALL.stream().filter(aim -> aim.figure() == figure).toList();
            if (!values.isEmpty()) {
                table.append(row(List.of(
                        figure.label(),
                        figure.format(samples.median(figure, Tool.WALFERRY).orElseThrow()),
                        values.size() == 1
                                ? ""
                                : figure.number(values.get(0)) + " to " + figure.number(values.get(values.size() - 1)),
                        Integer.toString(values.size()),
                        aims.stream().map(Aim::describe).collect(Collectors.joining("; ")),
                        aims.stream().map(this::verdict).collect(Collectors.joining("; ")))));
            }
        }
        return table.toString();
    }

    private String verdict(Aim aim) {
        return aim.reached(samples)
                .map(reached -> (aim.base().isPresent() ? aim.format(reached) + ", " : "")
                        + (aim.isMetBy(reached) ? "met" : "**missed**"))
                .orElse("not compared");
    }

    private static String heading(List<String> cells) {
        return row(cells) + "|---".repeat(cells.size()) + "|\n";
    }

    private static String row(List<String> cells) {
        return "| " + String.join(" | ", cells) + " |\n";
    }
}
