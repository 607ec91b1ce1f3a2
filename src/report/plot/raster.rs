//! Grey images side by side, each with a label.

use base64::Engine;
use plotters::style::text_anchor::HPos;

use super::canvas::{Canvas, HEAD, MARGIN, SMALL, font, units};
use super::text::fitted;

const WIDTH: f64 = 800.0;
const LABEL_HEIGHT: f64 = 22.0;

pub(crate) struct Raster {
    pub label: String,
    pub columns: usize,
    /// Row by row, with 0 for black.
    pub greys: Vec<u8>,
}

impl Raster {
    fn png(&self) -> Vec<u8> {
        let mut file = Vec::new();
        let encoder =
            png::Encoder::new(&mut file, self.columns as u32, (self.greys.len() / self.columns) as u32);
        let written = encoder.write_header().and_then(|mut writer| writer.write_image_data(&self.greys));
        written.expect("whole rows are written to memory");
        file
    }

    /// One SVG of images that have the same shape, each drawn so many pixels wide.
    pub fn svg(title: &str, rasters: &[Self], width: f64) -> String {
        let height = rasters
            .first()
            .map_or(0.0, |first| width * (first.greys.len() as f64 / first.columns.pow(2) as f64));
        let (step, per_row) = (
            (width + MARGIN, height + LABEL_HEIGHT),
            ((WIDTH / (width + MARGIN)) as usize).clamp(1, rasters.len().max(1)),
        );
        let left = ((WIDTH - step.0 * per_row as f64 + MARGIN) / 2.0).floor();
        let corner = |index: usize| {
            (left + step.0 * (index % per_row) as f64, HEAD + step.1 * (index / per_row) as f64)
        };
        let svg =
            Canvas::svg(title, (WIDTH, HEAD + step.1 * rasters.len().div_ceil(per_row) as f64), |canvas| {
                rasters.iter().enumerate().try_for_each(|(index, raster)| {
                    let (x, y) = corner(index);
                    let at = (x + width / 2.0, y + height + LABEL_HEIGHT / 2.0);
                    canvas.text(&fitted(&raster.label, SMALL, width), at, font(SMALL), HPos::Center)
                })
            });
        let image = |(index, raster): (usize, &Self)| {
            let (data, (x, y)) =
                (base64::engine::general_purpose::STANDARD.encode(raster.png()), corner(index));
            let [x, y, width, height] = [x, y, width, height].map(units);
            format!(
                r#"<image x="{x}" y="{y}" width="{width}" height="{height}" style="image-rendering:pixelated" href="data:image/png;base64,{data}"/>"#
            ) + "\n"
        };
        svg.replace("</svg>", &(rasters.iter().enumerate().map(image).collect::<String>() + "</svg>"))
    }
}
