//! Draws a figure with plotters.

use super::chart::{Figure, Panel, Series, Style};
use super::scale::Scale;
use anyhow::{Context, Result, anyhow};
use plotters::coord::Shift;
use plotters::prelude::*;
use std::{f64::consts::TAU, fs, path::Path};

const FONT: &str = "sans-serif";
/// The palette of Okabe and Ito, which colour-blind readers can tell apart. Markers differ too.
const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
];
/// Markers are regular polygons: corners, and the share of a turn by which the first is turned from the top.
const MARKERS: [(usize, f64); 7] = [(16, 0.0), (4, 0.125), (3, 0.0), (4, 0.0), (3, 0.5), (5, 0.0), (6, 0.0)];
// Sizes in pixels.
const PANEL_WIDTH: u32 = 560;
const LONE_PANEL_WIDTH: u32 = 1000;
const PLOT_HEIGHT: u32 = 420;
const LEGEND_LINE: u32 = 22;
const MARKER_RADIUS: f64 = 5.5;
const RING_RADIUS: f64 = 9.0;

/// Writes `NAME.svg` and `NAME.png`.
pub fn save(figure: &Figure, folder: &Path) -> Result<()> {
    plotters::style::register_font(FONT, FontStyle::Normal, dejavu::sans::regular())
        .map_err(|_| anyhow!("the built-in font is damaged"))?;
    let count = figure.panels.len();
    let columns = if count == 4 { 2 } else { count.min(3) };
    let grid = (count.div_ceil(columns), columns);
    let legend_lines = figure.panels.iter().map(|panel| panel.series.len()).max().unwrap_or(0) as u32;
    let width = if count == 1 { LONE_PANEL_WIDTH } else { PANEL_WIDTH * columns as u32 };
    let size = (width, (PLOT_HEIGHT + LEGEND_LINE * (legend_lines + 1)) * grid.0 as u32);
    let path = |extension| folder.join(format!("{}.{extension}", figure.name));
    let attempt = || {
        fs::create_dir_all(folder)?;
        draw(&SVGBackend::new(&path("svg"), size).into_drawing_area(), figure, grid)?;
        draw(&BitMapBackend::new(&path("png"), size).into_drawing_area(), figure, grid)
    };
    attempt().with_context(|| format!("cannot draw {}", path("png").display()))
}

fn draw<B>(canvas: &DrawingArea<B, Shift>, figure: &Figure, grid: (usize, usize)) -> Result<()>
where
    B: DrawingBackend<ErrorType: 'static>,
{
    canvas.fill(&WHITE)?;
    for (area, panel) in canvas.split_evenly(grid).iter().zip(&figure.panels) {
        draw_panel(canvas, area, panel)?;
    }
    Ok(canvas.present()?)
}

fn draw_panel<B>(canvas: &DrawingArea<B, Shift>, area: &DrawingArea<B, Shift>, panel: &Panel) -> Result<()>
where
    B: DrawingBackend<ErrorType: 'static>,
{
    let points = || panel.series.iter().flat_map(|series| &series.points);
    let (x, y) = (Scale::around(&panel.x, points().map(|p| p.0)), Scale::around(&panel.y, points().map(|p| p.1)));
    let longest_name = panel.y.categories.iter().map(String::len).max().unwrap_or(0) as i32;
    let left = (8 * longest_name).max(80);
    let (plot, _) = area.split_vertically(PLOT_HEIGHT);
    let mut builder = ChartBuilder::on(&plot);
    builder.caption(&panel.title, (FONT, 19)).margin(12).margin_right(24).x_label_area_size(48).y_label_area_size(left);
    let mut chart = builder.build_cartesian_2d(x, y)?;
    let mut mesh = chart.configure_mesh();
    mesh.x_desc(&panel.x.label).y_desc(&panel.y.label).label_style((FONT, 16)).axis_desc_style((FONT, 17));
    mesh.light_line_style(TRANSPARENT).bold_line_style(BLACK.mix(0.12)).draw()?;

    let (corner_x, corner_y) = area.get_base_pixel();
    for (line, series) in (0..).zip(&panel.series) {
        let pixels: Vec<_> = series.points.iter().map(|point| chart.backend_coord(point)).collect();
        draw_series(canvas, series, &pixels, &pixels)?;
        // The legend is below the plot, where it can hide no data.
        let (x, y) = (corner_x + left + 12, corner_y + (PLOT_HEIGHT + LEGEND_LINE * line + 6) as i32);
        draw_series(canvas, series, &[(x, y), (x + 44, y)], &[(x + 22, y)])?;
        canvas.draw(&Text::new(series.label.clone(), (x + 54, y - 6), (FONT, 16)))?;
    }
    Ok(())
}

fn draw_series<B>(
    canvas: &DrawingArea<B, Shift>,
    series: &Series,
    line: &[(i32, i32)],
    marks: &[(i32, i32)],
) -> Result<()>
where
    B: DrawingBackend<ErrorType: 'static>,
{
    let colour = COLOURS[series.ink % COLOURS.len()];
    let mut line = line.to_vec();
    line.dedup();
    // One segment at a time: plotters draws spikes at the sharp corners of a thick path.
    for segment in line.windows(2) {
        match series.style {
            Style::Measured | Style::Curve => canvas.draw(&PathElement::new(segment, colour.stroke_width(2)))?,
            Style::Published => {
                canvas.draw(&plotters::element::DashedPathElement::new(segment.to_vec(), 6, 5, colour))?
            }
            Style::Points | Style::Rings => {}
        }
    }
    let (corners, turn) = MARKERS[series.ink % MARKERS.len()];
    let radius = if series.style == Style::Rings { RING_RADIUS } else { MARKER_RADIUS };
    for &(x, y) in marks.iter().filter(|_| series.style != Style::Curve) {
        let corner = |k: usize| {
            let (sine, cosine) = (TAU * (turn + k as f64 / corners as f64)).sin_cos();
            (x + (radius * sine).round() as i32, y - (radius * cosine).round() as i32)
        };
        let outline: Vec<_> = (0..=corners).map(corner).collect();
        let fill = if series.style == Style::Published { WHITE } else { colour };
        if series.style != Style::Rings {
            canvas.draw(&Polygon::new(outline.clone(), fill))?;
        }
        canvas.draw(&PathElement::new(outline, colour))?;
    }
    Ok(())
}
