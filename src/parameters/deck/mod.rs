//! Holds the Player's sound for the host, the editor and the audio thread, and does the slow work on it.

mod outlet;
mod task;

use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard};

use base64::Engine as _;
use base64::prelude::BASE64_STANDARD;

use self::outlet::Inlet;
pub(crate) use self::outlet::Outlet;
use self::task::Task;
use super::state::EditListener;
use crate::formats::{FormatError, sound};
use crate::lock::locked;
use crate::model::Settings;
use crate::player::{FactorySound, Opened, Playable, Progress, SoundError, StoredSound};

/// A sound to open.
#[derive(Clone)]
pub enum Request {
    /// One that comes with the Player.
    Factory(&'static FactorySound),
    /// Audio, tracks or a sound file.
    File(PathBuf),
}

/// The audio thread never takes its locks. It reads an [`Outlet`].
pub struct Deck {
    state: Arc<Mutex<State>>,
    /// With the name of what is being opened.
    opening: Mutex<Option<(String, Task)>>,
    /// With the sound whose notes are being heard.
    hearing: Mutex<Option<(StoredSound, Task)>>,
    edit_listener: EditListener,
}

#[derive(Default)]
struct State {
    /// `None` until it is needed, since hosts make instances just to look at them.
    playable: Option<Arc<Playable>>,
    solo: Option<Vec<usize>>,
    /// With the rate that the audio thread runs at.
    inlet: Option<(Inlet, f64)>,
    /// A project's sound that could not be read. It is saved as it came, until the user sets another.
    unread: Option<String>,
    /// For the editor to show.
    news: Option<Result<String, String>>,
}

impl State {
    fn playable(&mut self) -> Arc<Playable> {
        let first = || {
            Arc::new(
                ready(FactorySound::ALL[0].sound(), None, &|_| true)
                    .expect("it is within the limits"),
            )
        };
        self.playable.get_or_insert_with(first).clone()
    }

    fn rate_hz(&self) -> Option<f64> {
        self.inlet.as_ref().map(|(_, rate_hz)| *rate_hz)
    }

    fn set(&mut self, mut playable: Arc<Playable>) {
        if let Some(rate_hz) = self.rate_hz().filter(|&rate_hz| rate_hz != playable.sample_rate_hz)
        {
            playable = playable.at_rate(rate_hz).expect("connecting checked the rate").into();
        }
        if let Some((inlet, _)) = &mut self.inlet {
            inlet.send(
                self.solo.as_ref().map_or(playable.clone(), |solo| playable.soloed(solo).into()),
            );
        }
        self.playable = Some(playable);
    }

    fn replace(&mut self, playable: Playable) {
        (self.solo, self.unread) = (None, None);
        self.set(playable.into());
    }
}

fn ready(
    sound: StoredSound,
    rate_hz: Option<f64>,
    progress: Progress,
) -> Result<Playable, SoundError> {
    let own_hz = sound.source.sample_rate_hz.into();
    Playable::new(sound, rate_hz.unwrap_or(own_hz), progress)
}

impl Deck {
    pub(super) fn new(edit_listener: EditListener) -> Self {
        Self {
            state: Arc::default(),
            opening: Mutex::default(),
            hearing: Mutex::default(),
            edit_listener,
        }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        locked(&self.state)
    }

    /// The sound with its edits.
    pub fn playable(&self) -> Arc<Playable> {
        self.state().playable()
    }

    /// Replaces the sound from the next block on, unless it is no longer `expected`: a file or a
    /// project may have come since. Notes play on if it has the same source.
    pub fn set(&self, expected: &StoredSound, playable: Arc<Playable>) {
        let mut state = self.state();
        if state.playable().sound.is(expected) {
            state.unread = None;
            state.set(playable);
        }
    }

    /// Lets only these strands be heard, or all again. It is not saved.
    pub(crate) fn solo(&self, selection: Option<&[usize]>) {
        let mut state = self.state();
        if state.solo.as_deref() != selection {
            state.solo = selection.map(Vec::from);
            let playable = state.playable();
            state.set(playable);
        }
    }

    /// Makes the sound ready for a rate, and gives the audio thread its end.
    pub(crate) fn connect(&self, sample_rate_hz: f64) -> Result<Outlet, SoundError> {
        let mut state = self.state();
        state.inlet = None;
        let playable = Arc::new(state.playable().at_rate(sample_rate_hz)?);
        let (inlet, outlet) = outlet::channel(playable.clone());
        state.inlet = Some((inlet, sample_rate_hz));
        state.set(playable);
        Ok(outlet)
    }

    /// Opens a sound on a thread of its own, in place of any that is being opened. Until that is
    /// done, and if it fails, the sound stays as it is.
    pub fn open(&self, request: Request) {
        self.cancel();
        let name = match &request {
            Request::Factory(factory) => factory.name.into(),
            Request::File(path) => {
                path.file_name().unwrap_or(path.as_os_str()).to_string_lossy().into_owned()
            }
        };
        let (state, edit_listener, shown) =
            (self.state.clone(), self.edit_listener.clone(), name.clone());
        let task = Task::spawn(move |progress| {
            let rate_hz = locked(&state).rate_hz();
            let outcome = open(request, rate_hz, progress);
            let mut state = locked(&state);
            match outcome {
                _ if !progress(1.0) => {}
                Err(error) => state.news = Some(Err(format!("Could not open {shown}: {error}"))),
                Ok((playable, warnings)) => {
                    state.replace(playable);
                    state.news = (!warnings.is_empty())
                        .then(|| Ok(format!("Opened {shown}: {}", warnings.join("; "))));
                    drop(state);
                    edit_listener.get().inspect(|listener| listener());
                }
            }
        });
        match task {
            Ok(task) => *locked(&self.opening) = Some((name, task)),
            Err(error) => self.state().news = Some(Err(format!("Could not open {name}: {error}"))),
        }
    }

    /// The name of what is being opened, and how much of that is done.
    pub fn progress(&self) -> Option<(String, f32)> {
        locked(&self.opening)
            .as_ref()
            .and_then(|(name, task)| Some((name.clone(), task.progress()?)))
    }

    /// Stops the opening of a sound.
    pub fn cancel(&self) {
        let _waited_for_after_the_lock = locked(&self.opening).take();
    }

    /// What the user has yet to be told: of a sound that was opened, or of one that was not.
    pub fn take_news(&self) -> Option<Result<String, String>> {
        self.state().news.take()
    }

    /// Hears the notes anew on a thread of its own, if edits have changed the partials since.
    pub(crate) fn catch_up_on_notes(&self) {
        let (playable, mut hearing) = (self.playable(), locked(&self.hearing));
        let is_under_way = |(sound, task): &(StoredSound, Task)| {
            sound.is(&playable.sound) && task.progress().is_some()
        };
        if playable.is_heard || hearing.as_ref().is_some_and(is_under_way) {
            return;
        }
        *hearing = None;
        let (state, sound) = (self.state.clone(), playable.sound.clone());
        let task = Task::spawn(move |progress| {
            let Ok(heard) = playable.heard_anew(progress) else { return };
            let mut state = locked(&state);
            if state.playable().sound.is(&heard.sound) {
                state.set(heard.into());
            }
        });
        *hearing = task.ok().map(|task| (sound, task));
    }

    pub(super) fn to_text(&self) -> String {
        let unread = self.state().unread.clone();
        unread.unwrap_or_else(|| BASE64_STANDARD.encode(sound::encode(&self.playable().sound)))
    }

    /// It returns only once the sound is ready, since a host may start an export at once.
    pub(super) fn load_text(&self, text: Option<&str>) {
        self.cancel();
        let rate_hz = self.state().rate_hz();
        let read = || -> Result<Playable, FormatError> {
            let Some(text) = text else {
                return Ok(ready(FactorySound::ALL[0].sound(), rate_hz, &|_| true)?);
            };
            let bytes =
                BASE64_STANDARD.decode(text).map_err(|_| FormatError::content("it is damaged"))?;
            Ok(ready(sound::decode(&bytes)?, rate_hz, &|_| true)?)
        };
        let outcome = read();
        let mut state = self.state();
        match outcome {
            Ok(playable) => state.replace(playable),
            Err(error) => {
                let kept = "The project keeps it until you open or edit a sound";
                state.news =
                    Some(Err(format!("Could not open this project's sound: {error}. {kept}.")));
                state.unread = text.map(String::from);
            }
        }
    }
}

/// Returns the warnings too.
fn open(
    request: Request,
    rate_hz: Option<f64>,
    progress: Progress,
) -> Result<(Playable, Vec<String>), FormatError> {
    const ANALYSIS_SHARE: f32 = 0.75;
    let Opened { sound, warnings } = match request {
        Request::Factory(factory) => Opened { sound: factory.sound(), warnings: Vec::new() },
        Request::File(path) => {
            sound::open(&path, &Settings::default(), &|done| progress(ANALYSIS_SHARE * done))?
        }
    };
    Ok((
        ready(sound, rate_hz, &|done| progress(ANALYSIS_SHARE + (1.0 - ANALYSIS_SHARE) * done))?,
        warnings,
    ))
}
