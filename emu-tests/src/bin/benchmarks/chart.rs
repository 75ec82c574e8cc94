//! The ratios of instructions as an SVG bar chart, with a panel for each target.

use crate::{ByTarget, Results, TARGETS, kernel_means, means};

const TITLE: &str = "Instructions executed, relative to gcc -O2 (shorter is better)";
const WIDTH: f64 = 860.0;
const LABELS_WIDTH: f64 = 150.0;
const PANEL_WIDTH: f64 = (WIDTH - LABELS_WIDTH) / TARGETS.len() as f64;
/// The room at the right of a panel for the figure after the longest bar.
const FIGURE_WIDTH: f64 = 52.0;
const TOP: f64 = 62.0;
const ROW_HEIGHT: f64 = 17.0;
const GAP: f64 = 10.0;
const FOOT: f64 = 28.0;

const INK: &str = "#24292f";
const AHEAD: &str = "#8ab8e0";
const BEHIND: &str = "#eda869";
const SUMMARY: &str = "#1f6fb2";

struct Bars {
    name: String,
    ratios: ByTarget<f64>,
    is_summary: bool,
}

fn bars(results: &Results) -> Vec<Bars> {
    let rows = results.kernel_rows(|kernel| kernel.instructions);
    let mut bars: Vec<_> = rows
        .iter()
        .map(|row| Bars { name: row.name.clone(), ratios: means([row]), is_summary: false })
        .collect();
    bars.sort_by(|a, b| a.ratios.iter().product::<f64>().total_cmp(&b.ratios.iter().product()));
    let summaries =
        kernel_means(&rows).into_iter().chain([("Scheme VM", means(&results.vm_rows()))]);
    bars.extend(summaries.map(|(name, ratios)| Bars {
        name: name.into(),
        ratios,
        is_summary: true,
    }));
    bars
}

fn text(x: f64, y: f64, attributes: &str, text: &str) -> String {
    format!("<text x='{x:.1}' y='{y:.1}' {attributes}>{text}</text>\n")
}

pub fn draw(results: &Results) -> String {
    let bars = bars(results);
    let longest = bars.iter().flat_map(|bars| bars.ratios).fold(1.0, f64::max);
    let scale = (PANEL_WIDTH - FIGURE_WIDTH) / longest;
    let left = |panel: usize| LABELS_WIDTH + panel as f64 * PANEL_WIDTH;
    let bottom = TOP + bars.len() as f64 * ROW_HEIGHT + GAP;
    let height = bottom + FOOT;

    let mut svg = format!(
        "<svg xmlns='http://www.w3.org/2000/svg' width='{WIDTH}' height='{height}' \
         viewBox='0 0 {WIDTH} {height}' font-family='sans-serif' font-size='12' fill='{INK}'>\n\
         <title>{TITLE}</title>\n<rect width='100%' height='100%' fill='white'/>\n"
    );
    svg += &text(LABELS_WIDTH, 24.0, "font-size='15' font-weight='bold'", TITLE);
    for (index, row) in bars.iter().enumerate() {
        let top = TOP + index as f64 * ROW_HEIGHT + if row.is_summary { GAP } else { 0.0 };
        let weight = if row.is_summary { "font-weight='bold'" } else { "" };
        let baseline = top + 11.0;
        svg +=
            &text(LABELS_WIDTH - 8.0, baseline, &format!("text-anchor='end' {weight}"), &row.name);
        for (panel, ratio) in row.ratios.into_iter().enumerate() {
            let (x, width) = (left(panel), ratio * scale);
            let colour = match row.is_summary {
                _ if ratio > 1.0 => BEHIND,
                true => SUMMARY,
                false => AHEAD,
            };
            svg += &format!(
                "<rect x='{x:.1}' y='{top}' width='{width:.1}' height='13' fill='{colour}'/>\n"
            );
            svg += &text(x + width.max(scale) + 5.0, baseline, weight, &format!("{ratio:.2}"));
        }
    }
    for (panel, target) in TARGETS.iter().enumerate() {
        let (x, top) = (left(panel) + scale, TOP - 4.0);
        svg += &text(left(panel), TOP - 10.0, "font-weight='bold'", &target.to_string());
        svg += &format!("<path d='M{x:.1} {top}V{bottom}' stroke='{INK}'/>\n");
        svg += &text(x, bottom + 14.0, "text-anchor='middle'", "gcc -O2");
    }
    svg + "</svg>\n"
}
