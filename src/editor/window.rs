//! The editor as the plugin framework sees it.

use std::error::Error;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use nice_plug::context::gui::GuiContext;
use nice_plug::editor::dpi::{LogicalSize, NativeSize};
use nice_plug::editor::{Editor, HostMethods, ParentWindowHandle, ResizeHint, SpawnedEditor};
use nice_plug::prelude::AtomicF32;
use nice_plug_egui::baseview::{HandlerError, WindowSize};
use nice_plug_egui::{
    EguiEditorHandle, EguiEditorState, EguiNiceSettings, Frame, NiceEguiApp, RepaintNotifier,
    create_egui_editor,
};

use super::feed::Tap;
use super::native::NativeWindow;
use super::{App, DEFAULT_SIZE, Desktop, MIN_SIZE};
use crate::parameters::Parameters;

const POLL_WHILE_HIDDEN: Duration = Duration::from_millis(500);

/// Opens editors. The framework's own would keep one app and one size for the plugin's whole life
/// and never report a close. This makes a new one for each window, at the size in the saved
/// state, so that closing the window drops the app, frees the history and turns the feed off.
#[derive(Clone)]
pub struct Window {
    parameters: Arc<Parameters>,
    tap: Tap,
    scale_factor: Arc<AtomicF32>,
}

impl Window {
    /// Costs nothing until the host opens it.
    pub fn new(parameters: Arc<Parameters>, tap: Tap) -> Self {
        Self { parameters, tap, scale_factor: Arc::new(AtomicF32::new(1.0)) }
    }

    fn logical_size(&self) -> LogicalSize<f32> {
        let size = self.parameters.saved.editor_size().map_or(DEFAULT_SIZE, Into::into);
        let size = size.max(MIN_SIZE);
        LogicalSize::new(size.x, size.y)
    }
}

impl Editor for Window {
    type Handle = EguiEditorHandle;

    fn spawn(
        &self,
        parent: Option<ParentWindowHandle>,
        wait_for_parent: bool,
        fallback_scale_factor: Option<f64>,
        gui_context: GuiContext,
        host: Option<HostMethods>,
    ) -> Result<SpawnedEditor<Self::Handle>, Box<dyn Error>> {
        let state = EguiEditorState::from_size(self.logical_size(), 1.0);
        let settings =
            EguiNiceSettings::new().with_tile("Partialis").with_resize_hint(self.resize_hint());
        let shell = Shell {
            window: self.clone(),
            is_embedded: parent.is_some() || wait_for_parent,
            app: None,
            native: None,
        };
        create_egui_editor(state, RepaintNotifier::new(), settings, shell)
            .ok_or("the editor could not be made")?
            .spawn(parent, wait_for_parent, fallback_scale_factor, gui_context, host)
    }

    fn size(&self) -> NativeSize<u32> {
        NativeSize::from_size(self.logical_size().into(), self.scale_factor.load(Relaxed).into())
    }

    fn resize_hint(&self) -> ResizeHint {
        ResizeHint::resizable().with_min_logical_size(LogicalSize::new(MIN_SIZE.x, MIN_SIZE.y))
    }
}

/// Lives as long as one window.
struct Shell {
    window: Window,
    is_embedded: bool,
    app: Option<App>,
    native: Option<NativeWindow>,
}

impl NiceEguiApp for Shell {
    fn build(
        &mut self,
        context: egui::Context,
        host: GuiContext,
        frame: &mut Frame,
    ) -> Result<(), HandlerError> {
        let Window { parameters, tap, scale_factor } = &self.window;
        scale_factor.store(frame.baseview_window().scale_factor() as f32, Relaxed);
        self.app = Some(App::new(&context, Arc::clone(parameters), tap, host, Desktop::default()));
        self.native = NativeWindow::of(frame.baseview_window());
        Ok(())
    }

    fn ui(&mut self, ui: &mut egui::Ui, _: &mut Frame) {
        let Some(app) = &mut self.app else { return };
        if self.native.as_ref().is_some_and(NativeWindow::is_hidden) {
            app.hide();
            ui.ctx().request_repaint_after(POLL_WHILE_HIDDEN);
        } else {
            app.show(ui);
        }
        let is_resize = |command: &_| matches!(command, egui::ViewportCommand::InnerSize(_));
        if let Some(native) = &self.native
            && self.is_embedded
            && ui.ctx().viewport(|viewport| viewport.commands.iter().any(is_resize))
        {
            native.allow_resize();
        }
    }

    fn resized(&mut self, size: WindowSize) {
        self.window.scale_factor.store(size.scale_factor as f32, Relaxed);
        let logical = [size.logical.width as f32, size.logical.height as f32];
        self.window.parameters.saved.set_editor_size(logical);
    }
}
