//! Draws a figure with plotters. All writing stays text, which the viewer sets in a font of its own.

use super::chart::{Figure, Ink, Layer, Mark, Panel, extent};
use crate::output::number;
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};
use std::collections::HashSet;
use std::error::Error;
use std::ops::Range;

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Pixel = (i32, i32);
type Drawn = Result<(), Box<dyn Error>>;

const FONT: &str = "sans-serif";
// Sizes in pixels.
const PANEL_WIDTH: u32 = 600;
const TITLE_HEIGHT: u32 = 44;
const LEAST_HEIGHT: u32 = 440;
/// What a panel's title and horizontal axis take of its height.
const FRAME_HEIGHT: u32 = 110;
const LINE_HEIGHT: u32 = 18;
const LETTER_WIDTH: u32 = 8;
const BAR_HALF_HEIGHT: i32 = 6;
/// Space around the data, as a share of its range.
const MARGIN: f64 = 0.06;
/// An axis spans at least this share of its values, so that its ticks differ in the digits that are shown.
const LEAST_SPAN: f64 = 1e-6;
/// Values beyond these sizes are beyond plotters' search for ticks.
const SIZES: Range<f64> = 1e-150..1e150;
/// The most letters of a row's name, and of any other text.
const LONGEST: (usize, usize) = (32, 72);

pub fn svg(figure: &Figure) -> Result<String, Box<dyn Error>> {
    // The font only measures text, so that none need be installed.
    plotters::style::register_font(FONT, FontStyle::Normal, dejavu::sans::regular())
        .map_err(|_| "the built-in font is damaged")?;
    let most = |count: fn(&Panel) -> usize| figure.panels.iter().map(count).max().unwrap_or(0) as u32;
    let plot_height = LEAST_HEIGHT.max(FRAME_HEIGHT + LINE_HEIGHT * most(|panel| panel.row_names.len()));
    let legend_height = LINE_HEIGHT * (1 + most(|panel| legend(panel).count()));
    let mut picture = String::new();
    {
        let size = (2 * PANEL_WIDTH, TITLE_HEIGHT + plot_height + legend_height);
        let canvas = SVGBackend::with_string(&mut picture, size).into_drawing_area();
        canvas.fill(&WHITE)?;
        write(&canvas, &figure.title, (PANEL_WIDTH as i32, TITLE_HEIGHT as i32 / 2), 24, HPos::Center)?;
        for (left, panel) in [0, PANEL_WIDTH].into_iter().zip(&figure.panels) {
            draw_panel(&canvas, &canvas.clone().shrink((left, TITLE_HEIGHT), (PANEL_WIDTH, plot_height)), panel)?;
        }
        canvas.present()?;
    }
    Ok(picture)
}

fn draw_panel(canvas: &Area, area: &Area, panel: &Panel) -> Drawn {
    let points = || panel.layers.iter().flat_map(|layer| &layer.points);
    let origin = panel.layers.iter().any(|layer| matches!(layer.mark, Mark::Bars)).then_some(0.0);
    let names: Vec<_> = panel.row_names.iter().map(|name| printable(name, LONGEST.0)).collect();
    let x = axis(points().map(|point| point.0).chain(origin));
    let y = if names.is_empty() { axis(points().map(|point| point.1)) } else { 0.4 - names.len() as f64..0.6 };
    let longest_name = names.iter().map(|name| name.chars().count() as u32).max();
    let left = longest_name.map_or(100, |letters| 16 + LETTER_WIDTH * letters.max(4));

    let mut builder = ChartBuilder::on(area);
    builder.caption(printable(&panel.title, LONGEST.1), (FONT, 19)).margin(12).margin_right(32);
    let mut chart = builder.x_label_area_size(48).y_label_area_size(left).build_cartesian_2d(x.clone(), y.clone())?;
    let (x_tick, y_tick) = (|value: &f64| tick(*value, &x), |value: &f64| tick(*value, &y));
    let mut mesh = chart.configure_mesh();
    mesh.x_desc(printable(&panel.x_label, LONGEST.1)).y_desc(printable(&panel.y_label, LONGEST.1));
    mesh.x_labels(7).y_labels(if names.is_empty() { 8 } else { 0 });
    mesh.x_label_formatter(&x_tick).y_label_formatter(&y_tick).label_style((FONT, 15)).axis_desc_style((FONT, 17));
    mesh.x_max_light_lines(0).y_max_light_lines(0).bold_line_style(BLACK.mix(0.1)).draw()?;

    let ((edge, _), (zero, _)) = (chart.backend_coord(&(x.start, y.start)), chart.backend_coord(&(0.0, y.start)));
    for (k, name) in names.iter().enumerate() {
        write(canvas, name, (edge - 8, chart.backend_coord(&(x.start, -(k as f64))).1), 15, HPos::Right)?;
    }
    let right = area.get_pixel_range().0.end;
    for layer in &panel.layers {
        let is_shown = |point: &&(f64, f64)| x.contains(&point.0) && y.contains(&point.1);
        let pixels: Vec<_> = layer.points.iter().filter(is_shown).map(|point| chart.backend_coord(point)).collect();
        draw_marks(canvas, layer, &pixels, zero)?;
        if let Mark::NamedDots(names) = &layer.mark {
            name_dots(canvas, names, &pixels, right)?;
        }
    }
    // The legend is below the plot, where it can hide no data.
    for (line, layer) in (0..).zip(legend(panel)) {
        let height = area.get_pixel_range().1.end + LINE_HEIGHT as i32 * line + 6;
        let is_line = matches!(layer.mark, Mark::Line | Mark::Segments);
        let sample = if is_line { vec![(edge, height), (edge + 28, height)] } else { vec![(edge + 14, height)] };
        draw_marks(canvas, layer, &sample, edge)?;
        write(canvas, &layer.label, (edge + 38, height), 15, HPos::Left)?;
    }
    Ok(())
}

fn legend(panel: &Panel) -> impl Iterator<Item = &Layer> {
    panel.layers.iter().filter(|layer| !layer.label.is_empty())
}

/// Marks that fall on the same pixels are drawn once, so the file stays small for any number of rows.
fn draw_marks(canvas: &Area, layer: &Layer, pixels: &[Pixel], zero: i32) -> Drawn {
    // Two colours of Okabe and Ito's palette, which colour-blind readers can tell apart.
    let colour = match layer.ink {
        Ink::Main => RGBColor(0, 114, 178),
        Ink::Accent => RGBColor(213, 94, 0),
        Ink::Faint => RGBColor(150, 150, 150),
    };
    let pairs: Vec<_> = match layer.mark {
        Mark::Line => pixels.windows(2).map(|pair| (pair[0], pair[1])).collect(),
        Mark::Segments => pixels.chunks_exact(2).map(|pair| (pair[0], pair[1])).collect(),
        _ => pixels.iter().map(|&pixel| (pixel, pixel)).collect(),
    };
    let mut seen = HashSet::new();
    for (from, to) in pairs.into_iter().filter(|&pair| seen.insert(pair)) {
        match layer.mark {
            Mark::Line => canvas.draw(&PathElement::new([from, to], colour.stroke_width(2)))?,
            Mark::Segments => canvas.draw(&PathElement::new([from, to], colour))?,
            Mark::Dots | Mark::NamedDots(_) => canvas.draw(&Circle::new(to, 3, colour.filled()))?,
            Mark::LargeDots => canvas.draw(&Circle::new(to, 6, colour.filled()))?,
            Mark::Bars => {
                let corners = [(zero, to.1 - BAR_HALF_HEIGHT), (to.0, to.1 + BAR_HALF_HEIGHT)];
                canvas.draw(&Rectangle::new(corners, colour.filled()))?
            }
        }
    }
    Ok(())
}

/// Writes each name beside its dot, and left of `right`, unless it would cover an earlier name.
fn name_dots(canvas: &Area, names: &[String], pixels: &[Pixel], right: i32) -> Drawn {
    let mut taken: Vec<(Range<i32>, i32)> = Vec::new();
    for (name, &(x, y)) in names.iter().zip(pixels) {
        let name = printable(name, LONGEST.0);
        let width = (LETTER_WIDTH as usize * name.chars().count()) as i32;
        let (span, anchor, side) =
            if x + 8 + width <= right { (x..x + width, x + 8, HPos::Left) } else { (x - width..x, x - 8, HPos::Right) };
        let covers = |(other, height): &(Range<i32>, i32)| {
            other.start < span.end + 8 && span.start < other.end + 8 && height.abs_diff(y) < LINE_HEIGHT * 2 / 3
        };
        if !taken.iter().any(covers) {
            write(canvas, &name, (anchor, y), 14, side)?;
            taken.push((span, y));
        }
    }
    Ok(())
}

fn write(canvas: &Area, text: &str, at: Pixel, size: u32, side: HPos) -> Drawn {
    let style = TextStyle::from((FONT, size)).pos(Pos::new(side, VPos::Center));
    Ok(canvas.draw(&Text::new(printable(text, LONGEST.1), at, style))?)
}

/// Cuts a long text short, and replaces what XML cannot hold. Plotters escapes the markup.
fn printable(text: &str, longest: usize) -> String {
    let is_allowed = |letter: char| !letter.is_control() && !matches!(letter, '\u{fffe}' | '\u{ffff}');
    let shown = text.chars().take(longest).map(|letter| if is_allowed(letter) { letter } else { ' ' });
    shown.chain(text.chars().nth(longest).map(|_| '…')).collect()
}

fn axis(values: impl Iterator<Item = f64>) -> Range<f64> {
    let (low, high) = extent(values.filter(|value| value.abs() < SIZES.end)).unwrap_or((0.0, 0.0));
    let size = low.abs().max(high.abs());
    let span = match high - low {
        _ if size < SIZES.start => 1.0,
        0.0 => size,
        span => span.max(LEAST_SPAN * size),
    };
    let (middle, reach) = (0.5 * (low + high), (0.5 + MARGIN) * span);
    middle - reach..middle + reach
}

/// A tick at zero may be off by rounding.
fn tick(value: f64, axis: &Range<f64>) -> String {
    number(if value.abs() < LEAST_SPAN * (axis.end - axis.start) { 0.0 } else { value })
}
