//! The editor as a host sees it: a window to open, size and scale.

mod handle;
mod keyboard;
#[cfg_attr(target_os = "linux", path = "native/x11.rs")]
#[cfg_attr(target_os = "macos", path = "native/macos.rs")]
#[cfg_attr(windows, path = "native/windows.rs")]
mod native;
mod resident;
mod shell;
#[cfg(windows)]
#[path = "native/windows_undo.rs"]
mod windows_undo;

use std::error::Error;
use std::ops::RangeInclusive;
use std::sync::{Arc, Mutex, MutexGuard};

use nice_plug::context::gui::GuiContext;
use nice_plug::editor::dpi::{LogicalSize, NativeSize, Size};
use nice_plug::editor::{Editor, HostMethods, ParentWindowHandle, ResizeHint, SpawnedEditor};
use nice_plug_egui::{EguiEditorState, EguiNiceSettings, RepaintNotifier, create_egui_editor};

use super::feed::Tap;
use super::{DEFAULT_SIZE, Journal, MIN_SIZE, Monitor};
use crate::lock::locked;
use crate::parameters::Parameters;
pub use handle::Handle;
pub(crate) use resident::keep_library_loaded;
use shell::Shell;

const HOST_SCALES: RangeInclusive<f64> = 0.25..=8.0;

/// Opens editors. The framework's own would keep one app and one size for the plugin's whole life
/// and never report a close. This makes a new one for each window, at the size in the saved
/// state, so that closing the window drops the app, frees the history and turns the feed off.
#[derive(Clone)]
pub struct Window {
    parameters: Arc<Parameters>,
    link: Link,
    journal: Journal,
    scales: Arc<Mutex<Scales>>,
}

/// The way to the audio thread, which also says whose editor this is.
#[derive(Clone)]
enum Link {
    Effect(Tap),
    Player(Arc<Monitor>),
}

/// Physical pixels to a logical one. The host's figure overrules the system's.
#[derive(Default)]
struct Scales {
    host: Option<f64>,
    system: Option<f64>,
}

impl Window {
    /// Costs nothing until the host opens it.
    pub fn new(parameters: Arc<Parameters>, tap: Tap) -> Self {
        Self::linked(parameters, Link::Effect(tap))
    }

    /// The same for the Player.
    pub(crate) fn of_player(parameters: Arc<Parameters>, monitor: Arc<Monitor>) -> Self {
        Self::linked(parameters, Link::Player(monitor))
    }

    fn linked(parameters: Arc<Parameters>, link: Link) -> Self {
        Self { parameters, link, journal: Journal::default(), scales: Arc::default() }
    }

    /// Takes the host's scale, open or closed. False for nonsense, and on macOS, which scales
    /// windows itself.
    pub(crate) fn set_host_scale(&self, scale: f64) -> bool {
        let is_taken = HOST_SCALES.contains(&scale) && !cfg!(target_os = "macos");
        if is_taken {
            self.scales().host = Some(scale);
        }
        is_taken
    }

    /// Remembers a size that the host or the user chose.
    pub(crate) fn set_size(&self, size: NativeSize<u32>) {
        let scale = self.scale().unwrap_or(1.0);
        self.parameters.saved.set_editor_size(size.cast::<f32>().to_logical(scale).into());
    }

    /// The nearest size that holds every control.
    pub(crate) fn allowed_size(&self, size: NativeSize<u32>) -> NativeSize<u32> {
        let least = self.native_size(MIN_SIZE);
        NativeSize::new(size.width.max(least.width), size.height.max(least.height))
    }

    fn logical_size(&self) -> egui::Vec2 {
        self.parameters.saved.editor_size().map_or(DEFAULT_SIZE, Into::into).max(MIN_SIZE)
    }

    fn native_size(&self, logical: egui::Vec2) -> NativeSize<u32> {
        let logical = LogicalSize::new(logical.x, logical.y);
        NativeSize::from_size(logical.into(), self.scale().unwrap_or(1.0))
    }

    /// `None` where only an open window can tell, and none has yet.
    fn scale(&self) -> Option<f64> {
        let mut scales = self.scales();
        scales.system = scales.system.or_else(native::desktop_scale);
        scales.host.or(scales.system)
    }

    fn scales(&self) -> MutexGuard<'_, Scales> {
        locked(&self.scales)
    }
}

impl Editor for Window {
    type Handle = Handle;

    fn spawn(
        &self,
        parent: Option<ParentWindowHandle>,
        wait_for_parent: bool,
        _: Option<f64>,
        gui_context: GuiContext,
        host: Option<HostMethods>,
    ) -> Result<SpawnedEditor<Handle>, Box<dyn Error>> {
        keep_library_loaded();
        let is_embedded = parent.is_some() || wait_for_parent;
        let egui::Vec2 { x, y } = self.logical_size();
        let logical = LogicalSize::new(x, y);
        let host_scale = self.scales().host;
        let size: Size = match host_scale {
            Some(scale) => logical.to_physical::<u32>(scale).into(),
            None => logical.into(),
        };
        // The framework would hold the window to a least size at the system's scale.
        let hint = if is_embedded { ResizeHint::resizable() } else { self.resize_hint() };
        let settings = EguiNiceSettings::new().with_tile("Partialis").with_resize_hint(hint);
        let (state, shell) = (EguiEditorState::from_size(size, 1.0), Shell::new(self, is_embedded));
        let SpawnedEditor { handle, window } =
            create_egui_editor(state, RepaintNotifier::new(), settings, shell)
                .ok_or("the editor could not be made")?
                .spawn(parent, wait_for_parent, None, gui_context, host)?;
        Ok(SpawnedEditor { handle: Handle::new(handle, self), window })
    }

    fn size(&self) -> NativeSize<u32> {
        self.native_size(self.logical_size())
    }

    fn resize_hint(&self) -> ResizeHint {
        ResizeHint::resizable().with_min_logical_size(LogicalSize::new(MIN_SIZE.x, MIN_SIZE.y))
    }
}
