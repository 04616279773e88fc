package org.walferry.e2e.benchmark;

import java.util.List;
import java.util.Set;

/** A panel of bars for each of the main figures, as SVG. Every panel has its own scale, which starts at zero. */
record Chart(Samples samples) {
    private static final List<Figure> PANELS = List.of(
            Figure.APART_SHIPPED,
            Figure.APART_REPLAYED,
            Figure.BACKLOG_ARCHIVED,
            Figure.BACKLOG_REPLAYED,
            Figure.SLOW_ARCHIVED,
            Figure.SLOW_REPLAYED,
            Figure.VISIBLE,
            Figure.WRITABLE,
            Figure.SEED,
            Figure.RESTORE,
            Figure.TPS,
            Figure.TPS_SYNC);
    private static final Set<Figure> MORE_IS_BETTER = Set.of(Figure.TPS, Figure.TPS_SYNC);
    private static final int MARGIN = 16;
    private static final int PANEL_WIDTH = 430;
    private static final int PANEL_HEIGHT = 122;
    private static final int NAME_WIDTH = 84;
    private static final int LONGEST_BAR = 250;
    private static final int ROW_HEIGHT = 21;

    String render() {
        List<Figure> drawn = PANELS.stream()
                .filter(figure -> !samples.toolsOf(figure).isEmpty())
                .toList();
        StringBuilder svg = new StringBuilder(
                """
                <svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 %s %s" font-family="sans-serif" font-size="12" fill="#222">
                <title>Walferry beside its peers: medians</title>
                <rect width="100%%" height="100%%" fill="#fff"/>
                """.formatted(2 * PANEL_WIDTH + MARGIN, (drawn.size() + 1) / 2 * PANEL_HEIGHT + MARGIN));
        for (int i = 0; i < drawn.size(); i++) {
            svg.append("<g transform=\"translate(%s %s)\">\n"
                            .formatted(MARGIN + i % 2 * PANEL_WIDTH, MARGIN + i / 2 * PANEL_HEIGHT))
                    .append(panel(drawn.get(i)))
                    .append("</g>\n");
        }
        return svg.append("</svg>\n").toString();
    }

    private String panel(Figure figure) {
        StringBuilder panel = new StringBuilder(
                "<text y=\"10\"><tspan font-weight=\"bold\">%s</tspan><tspan dx=\"6\" fill=\"#666\">%s is better</tspan></text>\n"
                        .formatted(figure.label(), MORE_IS_BETTER.contains(figure) ? "more" : "less"));
        List<Tool> tools = samples.toolsOf(figure);
        double most = tools.stream()
                .mapToDouble(tool -> samples.median(figure, tool).orElseThrow())
                .max()
                .orElseThrow();
        int top = 0;
        for (Tool tool : tools) {
            top += ROW_HEIGHT;
            double median = samples.median(figure, tool).orElseThrow();
            long length = Math.max(1, Math.round(LONGEST_BAR * median / most));
            panel.append("""
                    <text y="%s">%s</text><rect x="%s" y="%s" width="%s" height="15" fill="%s"/><text x="%s" y="%s">%s</text>
                    """.formatted(
                            top + 12,
                            tool.label(),
                            NAME_WIDTH,
                            top,
                            length,
                            tool == Tool.WALFERRY ? "#1667b1" : "#b4bcc4",
                            NAME_WIDTH + length + 6,
                            top + 12,
                            figure.format(median)));
        }
        return panel.toString();
    }
}
