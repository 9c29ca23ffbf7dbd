//! The ratios as an SVG bar chart.
//!
//! The axis is logarithmic and bars start at 1×, so twice as fast and twice as slow look alike.

use crate::race::Results;
use crate::tables;
use crate::tools::Kind;

const WIDTH: f64 = 760.0;
const MARGIN: f64 = 20.0;
const PLOT_LEFT: f64 = 160.0;
const PLOT_RIGHT: f64 = WIDTH - 60.0;
const PLOT_TOP: f64 = 76.0;
const BAR_PITCH: f64 = 18.0;
const GROUP_GAP: f64 = 12.0;
const LEGEND_PITCH: f64 = 110.0;

/// A workload's name and its peers' ratios.
type Group<'a> = (&'a str, Vec<(Kind, f64)>);

pub fn draw(results: &[Results]) -> String {
    let groups: Vec<Group> = results.iter().filter_map(group).collect();
    let axis = Axis::spanning(groups.iter().flat_map(|(_, bars)| bars).map(|bar| bar.1));
    let mut bars = String::new();
    let mut bottom = PLOT_TOP + GROUP_GAP / 2.0;
    for group in &groups {
        bars += &draw_group(group, &axis, bottom);
        bottom += BAR_PITCH * group.1.len() as f64 + GROUP_GAP;
    }
    let height = bottom + 2.0 * MARGIN;
    let (legend, grid) = (draw_legend(&groups), axis.draw(bottom));
    format!(
        r##"<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{height}" viewBox="0 0 {WIDTH} {height}" font-family="sans-serif" font-size="13" fill="#24292f">
<rect width="100%" height="100%" fill="white"/>
<text x="{MARGIN}" y="30" font-size="16" font-weight="bold">How many times as fast rmake is (log scale)</text>
{legend}{grid}{bars}</svg>
"##
    )
}

fn group(race: &Results) -> Option<Group<'_>> {
    let bar = |peer| Some((peer, race.ratio(peer)?));
    let bars: Vec<_> = Kind::PEERS.into_iter().filter_map(bar).collect();
    (!bars.is_empty()).then_some((&race.name, bars))
}

fn draw_group((name, bars): &Group, axis: &Axis, top: f64) -> String {
    let middle = top + BAR_PITCH * bars.len() as f64 / 2.0;
    let mut svg = text(PLOT_LEFT - 12.0, middle, "end", name);
    for (row, &(peer, ratio)) in bars.iter().enumerate() {
        let y = top + BAR_PITCH * (row as f64 + 0.5);
        let (left, right) = (axis.x(ratio.min(1.0)), axis.x(ratio.max(1.0)));
        svg += &bar(left, y, (right - left).max(2.0), peer);
        svg += &text(right + 7.0, y, "start", &tables::ratio(ratio));
    }
    svg
}

fn draw_legend(groups: &[Group]) -> String {
    let is_shown = |peer: &Kind| groups.iter().flat_map(|(_, bars)| bars).any(|bar| bar.0 == *peer);
    let key = |(place, peer): (usize, Kind)| {
        let (x, y) = (PLOT_LEFT + LEGEND_PITCH * place as f64, PLOT_TOP - MARGIN);
        bar(x, y, 14.0, peer) + &text(x + 20.0, y, "start", peer.name())
    };
    let keys: String = Kind::PEERS.into_iter().filter(is_shown).enumerate().map(key).collect();
    text(PLOT_LEFT - 12.0, PLOT_TOP - MARGIN, "end", "compared with") + &keys
}

struct Axis {
    lowest: f64,
    highest: f64,
}

impl Axis {
    fn spanning(ratios: impl Iterator<Item = f64> + Clone) -> Axis {
        Axis { lowest: ratios.clone().fold(1.0, f64::min), highest: ratios.fold(2.0, f64::max) }
    }

    fn x(&self, ratio: f64) -> f64 {
        let share = (ratio / self.lowest).ln() / (self.highest / self.lowest).ln();
        PLOT_LEFT + share * (PLOT_RIGHT - PLOT_LEFT)
    }

    fn draw(&self, bottom: f64) -> String {
        let decades = self.lowest.log10().floor() as i32..=self.highest.log10().ceil() as i32;
        let ticks =
            decades.flat_map(|power| [1.0, 2.0, 5.0].map(|it| (it * 10f64.powi(power), power)));
        let mut svg = String::new();
        for (tick, power) in ticks.filter(|(tick, _)| (self.lowest..=self.highest).contains(tick)) {
            let (x, colour) = (self.x(tick), if tick == 1.0 { "#57606a" } else { "#e6e9ed" });
            let decimals = power.min(0).unsigned_abs() as usize;
            svg += &format!("<path d=\"M{x:.1} {PLOT_TOP}V{bottom}\" stroke=\"{colour}\"/>\n");
            svg += &text(x, bottom + 14.0, "middle", &format!("{tick:.decimals$}×"));
        }
        svg
    }
}

/// The colours stay distinct for colour-blind readers.
fn bar(x: f64, middle: f64, width: f64, peer: Kind) -> String {
    let colour = match peer {
        Kind::Rmake | Kind::Tracked | Kind::Gnu => "#0072b2",
        Kind::Ninja => "#e69f00",
        Kind::Kati => "#009e73",
    };
    let y = middle - 7.0;
    format!("<rect x=\"{x:.1}\" y=\"{y}\" width=\"{width:.1}\" height=\"14\" fill=\"{colour}\"/>\n")
}

fn text(x: f64, middle: f64, anchor: &str, content: &str) -> String {
    let content = content.replace('&', "&amp;").replace('<', "&lt;");
    let baseline = middle + 4.5;
    format!("<text x=\"{x:.1}\" y=\"{baseline}\" text-anchor=\"{anchor}\">{content}</text>\n")
}
