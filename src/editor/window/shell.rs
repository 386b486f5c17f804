//! Runs the app in one window.

use std::time::Duration;

use egui::{Context, ViewportCommand};
use nice_plug::context::gui::GuiContext;
use nice_plug::editor::dpi::NativeSize;
use nice_plug_egui::baseview::{HandlerError, WindowSize};
use nice_plug_egui::{Frame, NiceEguiApp};

use super::keyboard::Keyboard;
use super::native::NativeWindow;
use super::{Link, Window};
use crate::editor::{App, Desktop, PlayerApp};

const POLL_WHILE_HIDDEN: Duration = Duration::from_millis(500);

enum Face {
    Effect(Box<App>),
    Player(Box<PlayerApp>),
}

/// Runs `$body` with `$app` as whichever editor it is.
macro_rules! either {
    ($face:expr, $app:ident => $body:expr) => {
        match $face {
            Face::Effect($app) => $body,
            Face::Player($app) => $body,
        }
    };
}

pub(super) struct Shell {
    window: Window,
    is_embedded: bool,
    app: Option<Face>,
    /// Present inside a host's window.
    native: Option<NativeWindow>,
    keyboard: Keyboard,
    /// The host's scale over the system's, as of the last frame.
    zoom: f32,
}

impl Shell {
    pub fn new(window: &Window, is_embedded: bool) -> Self {
        let (window, keyboard) = (window.clone(), Keyboard::default());
        Self { window, is_embedded, app: None, native: None, keyboard, zoom: 1.0 }
    }

    /// The framework draws at the system's scale, so the host's is reached by zooming.
    fn follow_scale(&mut self, context: &Context, frame: &Frame) {
        let system = frame.baseview_window().scale_factor();
        self.window.scales().system = Some(system);
        if self.zoom != context.zoom_factor() {
            self.zoom = context.zoom_factor();
            // The window has its new size already, and the framework would zoom that again.
            context.send_viewport_cmd(ViewportCommand::InnerSize(self.window.logical_size()));
        }
        context.set_zoom_factor(self.window.scale().map_or(1.0, |scale| (scale / system) as f32));
    }
}

impl NiceEguiApp for Shell {
    fn build(
        &mut self,
        context: Context,
        host: GuiContext,
        frame: &mut Frame,
    ) -> Result<(), HandlerError> {
        let (parameters, journal, desktop) =
            (self.window.parameters.clone(), &self.window.journal, Desktop::default());
        self.app = Some(match &self.window.link {
            Link::Effect(tap) => {
                Face::Effect(App::new(&context, parameters, (tap, journal), host, desktop).into())
            }
            Link::Player(monitor) => Face::Player(
                PlayerApp::new(&context, parameters, (monitor, journal), host, desktop).into(),
            ),
        });
        self.native = self.is_embedded.then(|| NativeWindow::of(frame.baseview_window())).flatten();
        if let Some(native) = &self.native {
            native.leave_keyboard();
        }
        self.follow_scale(&context, frame);
        Ok(())
    }

    fn ui(&mut self, ui: &mut egui::Ui, frame: &mut Frame) {
        self.follow_scale(ui.ctx(), frame);
        let Some(face) = &mut self.app else { return };
        let Some(native) = &self.native else { return either!(face, app => app.show(ui)) };
        if native.is_hidden() {
            either!(face, app => app.hide());
            return ui.ctx().request_repaint_after(POLL_WHILE_HIDDEN);
        }
        self.keyboard.pass_on_unused_keys(ui.ctx(), native);
        either!(face, app => app.show(ui));
        let has_steps = either!(face, app => app.has_steps());
        self.keyboard.hold_or_leave(
            ui.ctx(),
            native,
            frame,
            [has_steps, matches!(face, Face::Player(_))],
        );
        let is_resize = |command: &_| matches!(command, ViewportCommand::InnerSize(_));
        if ui.ctx().viewport(|viewport| viewport.commands.iter().any(is_resize)) {
            native.allow_resize();
        }
    }

    fn resized(&mut self, size: WindowSize) {
        self.window.scales().system = Some(size.scale_factor / f64::from(self.zoom));
        self.window.set_size(NativeSize::from_logical_or_physical(size.logical, size.physical));
    }
}
