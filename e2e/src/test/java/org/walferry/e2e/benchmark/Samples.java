package org.walferry.e2e.benchmark;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.stream.Stream;

/** Every single measurement, written down as it is made. Those of another scale are left out of the medians. */
final class Samples {
    private record Sample(Figure figure, Tool tool, double value) {}

    private final Path file;
    private final double scale;
    private final List<Sample> all = new ArrayList<>();

    Samples(Path file, double scale) throws IOException {
        this.file = file;
        this.scale = scale;
        for (String line : Files.exists(file) ? Files.readAllLines(file) : List.<String>of()) {
            String[] fields = line.split("\t", -1);
            if (Double.parseDouble(fields[2]) == scale) {
                all.add(new Sample(Figure.valueOf(fields[0]), Tool.valueOf(fields[1]), Double.parseDouble(fields[3])));
            }
        }
    }

    void add(Figure figure, Tool tool, double value) throws IOException {
        all.add(new Sample(figure, tool, value));
        String line = String.format(Locale.ROOT, "%s\t%s\t%s\t%.3f\n", figure.name(), tool.name(), scale, value);
        Files.writeString(file, line, StandardOpenOption.CREATE, StandardOpenOption.APPEND);
    }

    List<Double> sorted(Figure figure, Tool tool) {
        return all.stream()
                .filter(sample -> sample.figure() == figure && sample.tool() == tool)
                .map(Sample::value)
                .sorted()
                .toList();
    }

    Optional<Double> median(Figure figure, Tool tool) {
        List<Double> values = sorted(figure, tool);
        int count = values.size();
        return count == 0 ? Optional.empty() : Optional.of((values.get((count - 1) / 2) + values.get(count / 2)) / 2);
    }

    List<Tool> toolsOf(Figure figure) {
        return Stream.of(Tool.values())
                .filter(tool -> median(figure, tool).isPresent())
                .toList();
    }
}
