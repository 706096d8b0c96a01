//! A canvas as PDF: its shapes from the parsed SVG, and its labels as text in embedded fonts.
//!
//! It knows what a canvas draws and no more: plain colours, PNG images, and boxes that clip.

use std::collections::HashMap;

use krilla::color::rgb;
use krilla::geom::{Path, PathBuilder, Point, Size, Transform};
use krilla::image::Image;
use krilla::num::NormalizedF32;
use krilla::page::PageSettings;
use krilla::paint::{Fill, FillRule, LineJoin, Paint, Stroke, StrokeDash};
use krilla::surface::Surface;
use krilla::text::{Font, GlyphId, KrillaGlyph};
use krilla::{Document, SerializeSettings};
use resvg::tiny_skia::PathSegment;
use resvg::usvg::{self, ImageKind, Node};

use crate::canvas::{INK_LEVEL, Label};
use crate::text::Glyph;

fn outline(path: &usvg::Path) -> Option<Path> {
    let mut builder = PathBuilder::new();
    for segment in path.data().segments() {
        match segment {
            PathSegment::MoveTo(to) => builder.move_to(to.x, to.y),
            PathSegment::LineTo(to) => builder.line_to(to.x, to.y),
            PathSegment::QuadTo(a, to) => builder.quad_to(a.x, a.y, to.x, to.y),
            PathSegment::CubicTo(a, b, to) => builder.cubic_to(a.x, a.y, b.x, b.y, to.x, to.y),
            PathSegment::Close => builder.close(),
        }
    }
    builder.finish()
}

fn colour(paint: &usvg::Paint) -> Paint {
    let usvg::Paint::Color(colour) = paint else { return rgb::Color::black().into() };
    rgb::Color::new(colour.red, colour.green, colour.blue).into()
}

fn opacity(opacity: usvg::Opacity) -> NormalizedF32 {
    NormalizedF32::new(opacity.get()).unwrap_or(NormalizedF32::ONE)
}

fn draw_path(surface: &mut Surface, path: &usvg::Path) {
    surface.set_fill(path.fill().map(|fill| Fill {
        paint: colour(fill.paint()),
        opacity: opacity(fill.opacity()),
        ..Fill::default()
    }));
    surface.set_stroke(path.stroke().map(|stroke| Stroke {
        paint: colour(stroke.paint()),
        opacity: opacity(stroke.opacity()),
        width: stroke.width().get(),
        miter_limit: stroke.miterlimit().get(),
        line_join: match stroke.linejoin() {
            usvg::LineJoin::Round => LineJoin::Round,
            _ => LineJoin::Miter,
        },
        dash: stroke.dasharray().map(|array| StrokeDash { array: array.to_vec(), offset: 0.0 }),
        ..Stroke::default()
    }));
    if let Some(outline) = outline(path).filter(|_| path.is_visible()) {
        surface.draw_path(&outline);
    }
}

fn draw_group(surface: &mut Surface, group: &usvg::Group) -> Result<(), String> {
    let usvg::Transform { sx, ky, kx, sy, tx, ty } = group.transform();
    surface.push_transform(&Transform::from_row(sx, ky, kx, sy, tx, ty));
    let clip = group.clip_path().and_then(|clip| match clip.root().children() {
        [Node::Path(path)] => outline(path),
        _ => None,
    });
    clip.iter().for_each(|clip| surface.push_clip_path(clip, &FillRule::NonZero));
    let drawn = group.children().iter().try_for_each(|node| draw_node(surface, node));
    clip.iter().for_each(|_| surface.pop());
    surface.pop();
    drawn
}

fn draw_node(surface: &mut Surface, node: &Node) -> Result<(), String> {
    match node {
        Node::Group(group) => draw_group(surface, group)?,
        Node::Path(path) => draw_path(surface, path),
        Node::Image(image) => {
            let size = Size::from_wh(image.size().width(), image.size().height());
            if let (ImageKind::PNG(bytes), Some(size)) = (image.kind(), size) {
                surface.draw_image(Image::from_png(bytes.clone().into(), false)?, size);
            }
        }
        Node::Text(_) => {}
    }
    Ok(())
}

fn draw_labels(surface: &mut Surface, labels: &[Label]) {
    let ink = rgb::Color::new(INK_LEVEL, INK_LEVEL, INK_LEVEL);
    surface.set_fill(Some(Fill { paint: ink.into(), ..Fill::default() }));
    surface.set_stroke(None);
    let placed = |glyph: &Glyph| KrillaGlyph {
        glyph_id: GlyphId::new(glyph.id),
        text_range: glyph.letters.clone(),
        x_advance: glyph.advance as f32,
        x_offset: glyph.offset[0] as f32,
        y_offset: glyph.offset[1] as f32,
        y_advance: 0.0,
        location: None,
    };
    let mut fonts = HashMap::new();
    for label in labels {
        surface.push_transform(&Transform::from_translate(label.at[0] as f32, label.at[1] as f32));
        surface.push_transform(&Transform::from_rotate(label.angle_deg as f32));
        let mut x = label.shift;
        for run in label.runs.iter().filter(|run| !run.glyphs.is_empty()) {
            let open = || Font::new(run.face.data.into(), run.face.index);
            if let Some(font) = fonts.entry(std::ptr::from_ref(run.face)).or_insert_with(open) {
                let (start, glyphs) =
                    (Point::from_xy(x as f32, 0.0), Vec::from_iter(run.glyphs.iter().map(placed)));
                surface.draw_glyphs(
                    start,
                    &glyphs,
                    font.clone(),
                    &run.text,
                    label.size as f32,
                    false,
                );
            }
            x += label.size * run.width();
        }
        surface.pop();
        surface.pop();
    }
}

/// A PDF of one page, or the reason why it cannot be made.
pub(crate) fn document(shapes: &usvg::Tree, labels: &[Label]) -> Result<Vec<u8>, String> {
    let settings = PageSettings::from_wh(shapes.size().width(), shapes.size().height());
    // Scripts that look for `/MediaBox [` need its space.
    let mut document = Document::new_with(SerializeSettings { pretty: true, ..Default::default() });
    let mut page = document.start_page_with(settings.ok_or("it has no area")?);
    let mut surface = page.surface();
    draw_group(&mut surface, shapes.root())?;
    draw_labels(&mut surface, labels);
    surface.finish();
    page.finish();
    document.finish().map_err(|cause| format!("{cause:?}"))
}
