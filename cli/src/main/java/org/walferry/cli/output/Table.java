package org.walferry.cli.output;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.walferry.cli.output.Terminal.Style;

/** Rows in aligned columns, under a heading. */
public final class Table {
    private final List<Row> rows = new ArrayList<>();

    private record Row(Style style, List<String> cells) {}

    public Table(String... heading) {
        row(Style.BOLD, heading);
    }

    public void row(String... cells) {
        row(Style.PLAIN, cells);
    }

    public void row(Style style, String... cells) {
        rows.add(new Row(style, Arrays.stream(cells).map(Terminal::oneLine).toList()));
    }

    /** The lines, each ending in a newline. */
    public String render(Terminal terminal) {
        StringBuilder text = new StringBuilder();
        for (Row row : rows) {
            StringBuilder line = new StringBuilder();
            for (int column = 0; column < row.cells.size(); column++) {
                String cell = row.cells.get(column);
                line.append(cell).append(" ".repeat(width(column) - cell.length() + 2));
            }
            text.append(terminal.styled(row.style, line.toString().stripTrailing()))
                    .append('\n');
        }
        return text.toString();
    }

    private int width(int column) {
        return rows.stream()
                .mapToInt(
                        row -> column < row.cells.size() ? row.cells.get(column).length() : 0)
                .max()
                .orElse(0);
    }
}
