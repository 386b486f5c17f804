//! Marks and Gonzalez, section 3: criteria, matching and fetching on simulated tracks.

use partialis::tracking::{Criterion, Fetching, Matching, SlopeOptions};

use crate::plot::Panel;
use crate::random_walk::{HOP_PER_WINDOW, Simulation, Walk};
use crate::report::{Outcome, Report};

/// As in the paper.
const RUNS: u64 = 1_000;
const SPARSE: Simulation =
    Simulation { walk: Walk::Slopes, tracks: 5, false_share: 1, subbands: 1, own_hops: false };

/// A curve's name, and its sound and tracker at each value along the chart.
type Curve<'a> = (&'a str, &'a dyn Fn(usize) -> (Simulation, SlopeOptions));

pub fn run(report: &mut Report) -> Outcome {
    let counts = ("tracks", &[1, 2, 5, 10, 20][..]);
    let mut panels = Vec::new();
    for (title, walk) in [
        (("smooth", "Criteria, smooth tracks"), Walk::Slopes),
        (("jagged", "Criteria, jagged tracks"), Walk::Values),
    ] {
        let with = |criterion| {
            move |tracks| {
                (Simulation { walk, tracks, ..SPARSE }, published(criterion, Matching::Local))
            }
        };
        let floored = |tracks| {
            let (simulation, mut options) = with(Criterion::MultivariableSlope)(tracks);
            options.has_floors = true;
            (simulation, options)
        };
        let curves: [Curve; 5] = [
            ("frequency", &with(Criterion::Frequency)),
            ("frequency slope", &with(Criterion::FrequencySlope)),
            ("multivariable", &with(Criterion::Multivariable)),
            ("multivariable slope", &with(Criterion::MultivariableSlope)),
            ("the same, our floors", &floored),
        ];
        panels.push(chart(report, title, counts, &curves));
    }

    let dense = |matching| {
        move |tracks| {
            let options = published(Criterion::MultivariableSlope, matching);
            (Simulation { tracks, false_share: 3, ..SPARSE }, options)
        }
    };
    let curves: [Curve; 2] =
        [("local", &dense(Matching::Local)), ("global", &dense(Matching::Global))];
    panels.push(chart(
        report,
        ("matching", "Matching, 3 false peaks a track"),
        ("tracks", &[2, 5, 10, 20, 40]),
        &curves,
    ));

    let banded = |fetching, own_hops: bool| {
        move |subbands| {
            let mut options = published(Criterion::MultivariableSlope, Matching::Global);
            options.fetching = fetching;
            options.hop_per_window = own_hops.then_some(HOP_PER_WINDOW);
            (Simulation { subbands, own_hops, ..SPARSE }, options)
        }
    };
    let curves: [Curve; 3] = [
        ("independent", &banded(Fetching::Independent, true)),
        ("multiresolution", &banded(Fetching::Multiresolution, true)),
        ("one hop for all", &banded(Fetching::Multiresolution, false)),
    ];
    panels.push(chart(
        report,
        ("fetching", "Fetching, 5 tracks"),
        ("subbands", &[1, 2, 3, 4]),
        &curves,
    ));

    let spaced = |criterion| {
        move |per_mille| {
            let mut options = published(criterion, Matching::Local);
            options.interval = 0.001 * per_mille as f32;
            (Simulation { tracks: 10, ..SPARSE }, options)
        }
    };
    let curves: [Curve; 3] = [
        ("frequency", &spaced(Criterion::Frequency)),
        ("frequency slope", &spaced(Criterion::FrequencySlope)),
        ("multivariable slope", &spaced(Criterion::MultivariableSlope)),
    ];
    panels.push(chart(
        report,
        ("interval", "Interval, 10 tracks"),
        ("1000 b", &[1, 3, 10, 30, 60]),
        &curves,
    ));
    report.figure("marks-accuracy", 3, &panels)
}

/// As in the paper: slopes from the last two peaks, no floors, and no gaps in a track.
fn published(criterion: Criterion, matching: Matching) -> SlopeOptions {
    let mut options = SlopeOptions::default();
    (options.criterion, options.matching, options.slope_s) = (criterion, matching, 0.0);
    (options.lifecycle.emerging_s, options.lifecycle.vanishing_s) = (0.0, 0.0);
    options.has_floors = false;
    options
}

/// Runs every curve at every value, and reports the table.
fn chart(
    report: &mut Report,
    (table, title): (&str, &str),
    (label, values): (&str, &[usize]),
    curves: &[Curve],
) -> Panel {
    let range = values[0] as f64..values[values.len() - 1] as f64;
    let mut panel = Panel::new(title, (label, range), ("faultless runs", 0.0..1.05));
    let mut rows = Vec::new();
    for (name, case) in curves {
        let (mut line, mut row) = (Vec::new(), vec![name.to_string()]);
        for &value in values {
            let (simulation, options) = case(value);
            let accuracy = simulation.accuracy(options, RUNS);
            row.push(format!("{accuracy:.2}"));
            line.push((value as f64, accuracy));
        }
        panel = panel.series(name, &line);
        rows.push(row);
    }
    let values: Vec<_> = values.iter().map(usize::to_string).collect();
    let header: Vec<_> = [label].into_iter().chain(values.iter().map(String::as_str)).collect();
    let title = format!("{title}: share of {RUNS} runs with no fault");
    report.table(&format!("marks-{table}"), &title, &header, &rows);
    panel
}
