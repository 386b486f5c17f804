//! What a host reads of the plugin and its parameters.

use clack_extensions::params::ParamInfoFlags;

use crate::host::{ENTRY, Event, Host, Parameter};
use crate::signal::*;

#[test]
fn the_library_describes_the_effect_and_then_the_instrument() {
    let factory = ENTRY.get_plugin_factory().unwrap();
    let [effect, player] = factory.plugin_descriptors().collect::<Vec<_>>()[..] else { panic!() };
    for (plugin, name, kind) in
        [(effect, c"Partialis", c"audio-effect"), (player, c"Partialis Player", c"instrument")]
    {
        assert!(plugin.name() == Some(name) && plugin.features().any(|feature| feature == kind));
    }
}

/// Automation is saved as an id and a position, so both must mean the same in every release.
#[test]
fn released_parameters_keep_their_ids_defaults_and_ranges() {
    let effect = Vec::from_iter(include_str!("fixtures/parameters.tsv").lines().skip(1));
    assert_parameters(Host::new(2), &effect);

    let player = Host::with_layout(0, 2);
    let own = include_str!("fixtures/player-parameters.tsv").lines().skip(1);
    assert_parameters(player, &Vec::from_iter(own));
}

#[track_caller]
fn assert_parameters(mut host: Host, released: &[&str]) {
    let mut lines = Vec::new();
    for parameter in host.parameters.clone() {
        let positions = [0.0, 0.25, 0.5, 1.0].map(|share| share * parameter.max);
        let values = std::iter::once(parameter.default).chain(positions);
        let texts: Vec<String> = values.map(|value| host.text_of(parameter.id, value)).collect();
        lines.push(format!("{}\t{}\t{}", parameter.id.get(), parameter.name, texts.join("\t")));
    }
    assert!(lines == released, "the plugin now has:\n{}", lines.join("\n"));
}

/// VST3 saves automation as a share of the range, so one more choice would move all the others.
#[test]
fn released_automatable_lists_never_change() {
    let mut host = Host::new(2);
    let is_list = |each: &Parameter| each.flags.contains(ParamInfoFlags::IS_STEPPED);
    let mut lines = Vec::new();
    for list in host.parameters.clone().into_iter().filter(is_list) {
        let choices = host.choices(&list.name);
        let is_count = choices[choices.len() - 1].parse::<u32>().is_ok();
        let choices =
            if is_count { format!("{} steps", choices.len()) } else { choices.join(", ") };
        lines.extend(list.is_automatable().then(|| format!("{}: {choices}", list.name)));
    }
    let released: Vec<&str> = include_str!("fixtures/choices.txt").lines().collect();
    assert!(lines == released, "new choices need a new parameter:\n{}", lines.join("\n"));
}

#[test]
fn text_round_trips_for_every_parameter() {
    [Host::new(2), Host::with_layout(0, 2)].into_iter().for_each(assert_round_trips);
}

fn assert_round_trips(mut host: Host) {
    let mut random = fastrand::Rng::with_seed(4);
    for parameter in host.parameters.clone() {
        let (id, name) = (parameter.id, &parameter.name);
        let grid = (0..=1_000).map(|step| f64::from(step) / 1_000.0);
        for share in grid.chain((0..1_000).map(|_| random.f64())) {
            let text = host.text_of(id, share * parameter.max);
            let value = host.value_of(id, &text).unwrap_or_else(|| panic!("{name} refuses {text}"));
            assert_eq!(host.text_of(id, value), text, "{name}");
        }
        for nonsense in ["", "NaN", "inf", "loud", "1e999", "\u{1f3b5}"] {
            assert_eq!(host.value_of(id, nonsense), None, "{name} takes {nonsense}");
        }
    }
}

#[test]
fn typed_values_may_leave_out_or_scale_the_unit() {
    let mut host = Host::new(2);
    for (name, typed, shown) in [
        ("Pitch", "7", "7.00 st"),
        ("Pitch", "-99 ST", "-24.00 st"),
        ("Max Frequency", "2.5 kHz", "2500 Hz"),
        ("Selectivity", "25", "25 %"),
        ("Window", "46ms", "46.0 ms"),
        ("Window", "1", "4.0 ms"),
        ("Window", "Auto", "auto"),
        ("Quality", "Studio", "studio"),
    ] {
        host.set(name, typed);
        assert_eq!(host.shown(name), shown);
    }
}

#[test]
fn only_what_restarts_the_analysis_is_not_automatable() {
    let host = Host::new(2);
    let names = |flag, wanted| -> Vec<&str> {
        let picked = host.parameters.iter().filter(|each| each.flags.contains(flag) == wanted);
        picked.map(|each| each.name.as_str()).collect()
    };
    let fixed = ["Quality", "Window", "Tracker", "Refine"];
    assert_eq!(names(ParamInfoFlags::IS_AUTOMATABLE, false), fixed);
    assert_eq!(names(ParamInfoFlags::IS_BYPASS, true), ["Bypass"]);
}

#[test]
fn values_beyond_the_range_end_up_within_it() {
    let mut host = Host::playing(48_000.0, 1, &[]);
    for value in [-1e30, 1e30, f64::NAN, f64::NEG_INFINITY, 1e300, -1.0] {
        for parameter in host.parameters.clone() {
            host.flush(Event::Set(parameter.id, value));
            assert!((0.0..=parameter.max).contains(&host.value(parameter.id)), "{parameter:?}");
        }
        assert!(host.run(&mixture(48_000.0, 1, 2_048))[0].iter().all(|sample| sample.is_finite()));
    }
}

#[test]
fn defaults_sent_back_by_the_host_are_exactly_neutral() {
    let input = mixture(48_000.0, 1, 24_000);
    let untouched = Host::playing(48_000.0, 1, &[]).run(&input);
    let mut host = Host::new(1);
    for parameter in host.parameters.clone() {
        host.flush(Event::Set(parameter.id, 0.37 * parameter.max));
        host.flush(Event::Set(parameter.id, parameter.default));
    }
    host.activate(48_000.0);
    assert!(host.run(&input) == untouched);
}
