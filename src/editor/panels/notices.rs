//! A message over the view. Good news fades; an error stays until it is dismissed.

use egui::{Align2, Rect, StrokeKind, Ui, vec2};

use crate::editor::theme;
use crate::editor::widgets::{Button, Icon, describe};

const SHOWN_S: f64 = 8.0;

#[derive(Default)]
pub(in crate::editor) struct Notices {
    current: Option<Notice>,
}

struct Notice {
    message: String,
    is_error: bool,
    shown_since_s: Option<f64>,
}

impl Notices {
    pub fn report(&mut self, outcome: Result<String, String>) {
        let is_error = outcome.is_err();
        let (Ok(message) | Err(message)) = outcome;
        self.current = Some(Notice { message, is_error, shown_since_s: None });
    }

    pub fn show(&mut self, ui: &Ui, plot: Rect) {
        let Some(notice) = &mut self.current else { return };
        let now_s = ui.input(|input| input.time);
        let expired = now_s - *notice.shown_since_s.get_or_insert(now_s) > SHOWN_S;
        let (painter, font) = (ui.painter(), theme::font(12.0));
        let words = painter.layout(notice.message.clone(), font, theme::TEXT, 0.7 * plot.width());
        let size = words.size() + vec2(52.0, 18.0);
        let card = Align2::CENTER_BOTTOM.align_size_within_rect(size, plot.shrink(32.0));
        let color = if notice.is_error { theme::WARNING } else { theme::ACCENT };
        painter.rect(card, 7, theme::RAISED, (1.0, color), StrokeKind::Inside);
        painter.galley(card.min + vec2(13.0, 9.0), words, theme::TEXT);
        describe(ui, card, "notice", &notice.message);

        let close = Rect::from_center_size(card.right_center() - vec2(17.0, 0.0), vec2(22.0, 22.0));
        let dismissed = Button::new("Dismiss").text("").icon(Icon::Close).show(ui, close).clicked();
        if dismissed || expired && !notice.is_error {
            self.current = None;
        }
    }
}
