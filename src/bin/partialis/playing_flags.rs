//! The flags that say how the Player plays.

use clap::{ArgMatches, Args, Command, FromArgMatches};
use partialis::player::Playing;

use crate::transform_flags::flag;

/// One flag for each of the Player's own controls.
pub struct PlayingFlags(pub Playing);

impl Args for PlayingFlags {
    fn augment_args(command: Command) -> Command {
        command.args(Playing::CONTROLS.iter().map(flag))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for PlayingFlags {
    fn from_arg_matches(matches: &ArgMatches) -> clap::error::Result<Self> {
        let mut playing = Playing::default();
        // The loop's other flags would do nothing without it.
        playing.is_looping = Playing::CONTROLS
            .iter()
            .any(|it| it.id.starts_with("loop-") && matches.contains_id(it.id));
        for control in Playing::CONTROLS {
            matches.get_one(control.id).inspect(|&&value| control.set(&mut playing, value));
        }
        Ok(Self(playing))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> clap::error::Result<()> {
        *self = Self::from_arg_matches(matches)?;
        Ok(())
    }
}
