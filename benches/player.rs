//! What sixteen voices of 128 partials cost, as shares of one core, and beside the effect in the same run.

#[allow(dead_code)]
mod common;

use common::*;
use cpu_time::ThreadTime;
use partialis::model::Quality;
use partialis::player::{Address, Gesture, Playable, Player, Source, StoredSound, VOICES};
use partialis::{Engine, Settings};

const SECONDS: f64 = 4.0;
const BLOCK: usize = 256;
const RUNS: usize = 3;

fn least_share(mut run: impl FnMut()) -> f64 {
    let timed = |_| {
        let start = ThreadTime::now();
        run();
        100.0 * start.elapsed().as_secs_f64() / SECONDS
    };
    (0..RUNS).map(timed).fold(f64::MAX, f64::min)
}

/// Keys from 15 semitones below the root to 15 above, none at the root.
fn chord_share(playable: &Playable, set: fn(&mut Player)) -> f64 {
    let mut player = Player::new(RATE_HZ);
    set(&mut player);
    least_share(|| {
        player.reset();
        for voice in 0..VOICES as u8 {
            player.follow(playable, Gesture::Press(Address::midi(0, 45 + 2 * voice), 0.5));
        }
        let [mut left, mut right] = [[0.0; BLOCK]; 2];
        for _ in 0..(SECONDS * RATE_HZ) as usize / BLOCK {
            player.process(playable, [&mut left, &mut right]);
        }
    })
}

/// The first analysis in which 128 partials sound at once on average, and how many do. No key takes
/// any of them beyond Nyquist.
fn dense_sound(audio: &Audio) -> (StoredSound, f64) {
    let analysed = |max_partials| {
        let mut dense = Settings::default();
        (dense.max_partials, dense.max_hz, dense.selectivity) = (max_partials, 10_000.0, 0.0);
        let recording = (audio.clone(), RATE_HZ as u32);
        let mut sound = Source::analyse("", recording, &dense, &|_| true).unwrap().sound;
        sound.root = Some(60);
        let tracks = sound.tracks().tracks;
        let steps =
            tracks.iter().filter(|track| track.channel == 0).flat_map(|it| it.points.windows(2));
        let total_s: f64 =
            steps.filter(|it| it[0].amplitude > 0.0).map(|it| it[1].time_s - it[0].time_s).sum();
        (sound, total_s / SECONDS)
    };
    (128..256).step_by(4).map(analysed).find(|&(_, partials)| partials >= 128.0).unwrap()
}

fn main() {
    type Case = (&'static str, fn(&mut Player));
    let cases: [Case; 6] = [
        ("defaults (under 10)", |_| ()),
        ("speed 0", |player| (player.playing.speed, player.playing.position) = (0.0, 0.5)),
        ("loop", |player| {
            (player.playing.is_looping, player.playing.loop_start, player.playing.loop_end) =
                (true, 0.1, 0.3)
        }),
        ("pitch", |player| player.controls.pitch_semitones = -3.0),
        ("keep-formants, follow 0", |player| {
            (player.controls.keep_formants, player.controls.follow) = (true, 0.0)
        }),
        ("keep-formants", |player| player.controls.keep_formants = true),
    ];
    for channels in [1, 2] {
        let audio = music(RATE_HZ, channels, SECONDS);
        let effect = least_share(|| {
            let mut engine =
                transposing(Engine::new(RATE_HZ, channels, &settings(Quality::Mix)).unwrap());
            in_blocks(&audio, BLOCK, |block| engine.process(block));
        });
        let (sound, partials) = dense_sound(&audio);
        println!(
            "{channels} channels, {partials:.0} partials at once: % of a core, and over the transposing effect's {effect:.1}%"
        );
        let playable = Playable::new(sound, RATE_HZ, &|_| true).unwrap();
        for (name, set) in cases {
            let share = chord_share(&playable, set);
            println!("  {name:26}{share:6.1}{:6.2}", share / effect);
        }
    }
}
