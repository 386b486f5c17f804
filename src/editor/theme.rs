//! Colours, fonts, and the style of egui's own popups and text fields.

use std::sync::Arc;

use egui::{
    Color32, Context, CornerRadius, FontData, FontDefinitions, FontFamily, FontId, Margin, Shadow,
    Stroke, TextStyle, Theme, vec2,
};

pub(super) const PLOT: Color32 = Color32::from_rgb(8, 11, 18);
pub(super) const WELL: Color32 = Color32::from_rgb(13, 17, 26);
pub(super) const PANEL: Color32 = Color32::from_rgb(21, 26, 37);
pub(super) const RAISED: Color32 = Color32::from_rgb(33, 40, 55);
pub(super) const HOVERED: Color32 = Color32::from_rgb(46, 55, 74);
pub(super) const LINE: Color32 = Color32::from_rgb(39, 47, 63);

pub(super) const TEXT: Color32 = Color32::from_rgb(228, 234, 244);
pub(super) const LABEL: Color32 = Color32::from_rgb(160, 171, 191);
pub(super) const FAINT: Color32 = Color32::from_rgb(122, 134, 156);

// After Okabe and Ito's palette: the layers differ along the blue-yellow axis or in lightness,
// never by red against green alone.
pub(super) const ACCENT: Color32 = Color32::from_rgb(86, 190, 255);
pub(super) const OUTPUT: Color32 = Color32::from_rgb(255, 208, 84);
pub(super) const CAUSAL: Color32 = Color32::from_rgb(240, 98, 44);
pub(super) const SIDECHAIN: Color32 = Color32::from_rgb(255, 96, 140);
pub(super) const PEAKS: Color32 = Color32::WHITE;
pub(super) const SPECTROGRAM: Color32 = Color32::from_rgb(116, 96, 190);
pub(super) const WARNING: Color32 = Color32::from_rgb(255, 138, 92);

/// A colour for each of the twelve notes, from C. Neighbouring hues are a fifth apart, so that close
/// notes differ most, and all are about as light.
pub(super) const NOTES: [Color32; 12] = [
    Color32::from_rgb(86, 190, 255),
    Color32::from_rgb(240, 190, 70),
    Color32::from_rgb(190, 150, 255),
    Color32::from_rgb(130, 214, 100),
    Color32::from_rgb(255, 128, 170),
    Color32::from_rgb(50, 212, 226),
    Color32::from_rgb(255, 164, 84),
    Color32::from_rgb(136, 160, 255),
    Color32::from_rgb(196, 208, 76),
    Color32::from_rgb(236, 136, 226),
    Color32::from_rgb(60, 218, 170),
    Color32::from_rgb(255, 136, 116),
];

pub(super) const RADIUS: u8 = 5;
const STRONG_FAMILY: &str = "strong";

pub(super) fn font(size: f32) -> FontId {
    FontId::proportional(size)
}

pub(super) fn strong(size: f32) -> FontId {
    FontId::new(size, FontFamily::Name(STRONG_FAMILY.into()))
}

/// The fonts take effect in the context's next pass.
pub(super) fn install(context: &Context) {
    let mut fonts = FontDefinitions::default();
    let fallbacks = fonts.families[&FontFamily::Proportional].clone();
    let faces: [(_, _, &[u8]); 2] = [
        (FontFamily::Proportional, "medium", include_bytes!("fonts/Inter-Medium.otf")),
        (strong(1.0).family, "semibold", include_bytes!("fonts/Inter-SemiBold.otf")),
    ];
    for (family, name, bytes) in faces {
        fonts.font_data.insert(name.into(), Arc::new(FontData::from_static(bytes)));
        fonts.families.insert(family, [&[name.into()], &fallbacks[..]].concat());
    }
    context.set_fonts(fonts);
    context.set_theme(Theme::Dark);
    // The host decides the window's size and scale.
    context.options_mut(|options| options.zoom_with_keyboard = false);

    // The view leaves out what is off the screen, so a second pass over its meshes is wasted.
    context.tessellation_options_mut(|options| {
        options.coarse_tessellation_culling = false;
        options.validate_meshes = false;
    });

    context.all_styles_mut(|style| {
        for text in [TextStyle::Body, TextStyle::Button] {
            style.text_styles.insert(text, font(12.5));
        }
        style.interaction.selectable_labels = false;
        style.interaction.tooltip_delay = 0.7;
        style.spacing.tooltip_width = 280.0;
        style.spacing.item_spacing = vec2(8.0, 6.0);
        style.spacing.menu_margin = Margin::same(8);
        style.spacing.scroll = egui::style::ScrollStyle::thin();

        let visuals = &mut style.visuals;
        visuals.override_text_color = Some(TEXT);
        visuals.window_fill = Color32::from_rgb(27, 33, 46);
        visuals.window_stroke = Stroke::new(1.0, HOVERED);
        visuals.menu_corner_radius = CornerRadius::same(8);
        visuals.popup_shadow =
            Shadow { offset: [0, 6], blur: 20, spread: 0, color: Color32::from_black_alpha(130) };
        visuals.extreme_bg_color = PLOT;
        visuals.selection.bg_fill = ACCENT.gamma_multiply(0.35);
        visuals.selection.stroke = Stroke::new(1.0, ACCENT);
        visuals.text_cursor.stroke = Stroke::new(1.5, ACCENT);
        let widgets = &mut visuals.widgets;
        for (widget, fill) in [
            (&mut widgets.inactive, RAISED),
            (&mut widgets.hovered, HOVERED),
            (&mut widgets.active, HOVERED),
        ] {
            (widget.weak_bg_fill, widget.bg_fill) = (fill, HOVERED);
        }
        visuals.widgets.noninteractive.bg_stroke = Stroke::new(1.0, HOVERED);
    });
}
