//! `alfven plot`.

use super::terminal;
use crate::error::{Error, Result};
use crate::grid::AXES;
use crate::output::plot::{Colormap, Figure, History, Limits, PlotRegion, write_animation};
use crate::snapshot::{Field, Pyramid, Quantity, Snapshot};
use std::path::{Path, PathBuf};

const EXAMPLES: &str = "\
Examples:
  alfven plot runs/orszag-tang                             the density at the end
  alfven plot runs/orszag-tang -f current_z --field-lines
  alfven plot runs/orszag-tang -f p,beta --log             a picture of each
  alfven plot runs/orszag-tang --mesh --window x=0.4:0.6,y=0.4:0.6
  alfven plot runs/orszag-tang --slice y=0.3125            a curve along x
  alfven plot runs/orszag-tang --history                   energies, leaves, div B
  alfven plot runs/orszag-tang --animate --out vortex.gif";

/// Draw fields, the mesh, the history or an animation
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// A snapshot, or a run folder, which stands for its latest.alf
    run: PathBuf,
    #[arg(short, long, alias = "fields", value_name = "NAMES", value_delimiter = ',', default_value = "rho", help = fields_help())]
    field: Vec<String>,
    /// A .png or .gif file, or a folder [default: beside the snapshot]
    #[arg(short, long, value_name = "PATH")]
    out: Option<PathBuf>,
    /// Draw columns of history.csv over time; without names, an overview
    #[arg(long, value_name = "COLUMNS", num_args = 0..=1, value_delimiter = ',',
          conflicts_with_all = ["field", "animate", "mesh", "field_lines", "window", "slice", "colormap", "stretch"])]
    history: Option<Vec<String>>,
    /// Make a GIF of a run folder's numbered snapshots, with one colour scale
    #[arg(long)]
    animate: bool,
    /// Frames a second
    #[arg(long, requires = "animate", default_value_t = 8.0, value_parser = parse_rate)]
    fps: f64,
    /// Use a logarithmic scale for the values
    #[arg(long)]
    log: bool,
    /// The lower end of the scale
    #[arg(long, value_name = "VALUE", allow_hyphen_values = true, value_parser = parse_number)]
    min: Option<f64>,
    /// The upper end of the scale
    #[arg(long, value_name = "VALUE", allow_hyphen_values = true, value_parser = parse_number)]
    max: Option<f64>,
    /// [default: viridis, and blue-red for values of both signs]
    #[arg(long, value_name = "NAME", ignore_case = true)]
    colormap: Option<Colormap>,
    /// Draw the mesh on top
    #[arg(long)]
    mesh: bool,
    /// Draw magnetic field lines on top, about COUNT of them [default: 20]
    #[arg(long, value_name = "COUNT", num_args = 0..=1, default_missing_value = "20", value_parser = clap::value_parser!(u16).range(1..=500))]
    field_lines: Option<u16>,
    /// Zoom in, such as x=0.2:0.4,y=-0.1:0.1
    #[arg(long, value_name = "AXIS=FROM:TO", value_delimiter = ',', allow_hyphen_values = true, value_parser = parse_window)]
    window: Vec<(usize, [f64; 2])>,
    /// Fix an axis, for a plane of a 3D run or a curve along the one axis left [default in 3D: the middle of z]
    #[arg(long, value_name = "AXIS=VALUE", value_delimiter = ',', value_parser = parse_slice)]
    slice: Vec<(usize, f64)>,
    /// Give up the true aspect ratio, as for a thin sheet
    #[arg(long)]
    stretch: bool,
    /// [default: the name of the case]
    #[arg(long, value_name = "TEXT")]
    title: Option<String>,
    /// Pixels along the longer side of the data
    #[arg(long, value_name = "PIXELS", default_value_t = 768, value_parser = clap::value_parser!(u16).range(200..=8192))]
    size: u16,
}

pub fn execute(arguments: &Arguments) -> Result<()> {
    draw(arguments)?.iter().try_for_each(|path| terminal::print(&path.display().to_string()))
}

/// Returns the files that it wrote.
fn draw(arguments: &Arguments) -> Result<Vec<PathBuf>> {
    arguments.limits().check()?;
    if let Some(columns) = &arguments.history {
        return history(arguments, columns).map(|path| vec![path]);
    }
    let files = if arguments.animate { numbered_snapshots(&arguments.run)? } else { vec![arguments.run.clone()] };
    let snapshot = Snapshot::stream(&files[0])?;
    let figures = arguments
        .field
        .iter()
        .map(|name| arguments.figure(Quantity::parse(name, &snapshot.case)?))
        .collect::<Result<Vec<_>>>()?;
    let paths =
        figures.iter().map(|figure| arguments.destination(&arguments.stem(figure))).collect::<Result<Vec<_>>>()?;
    if arguments.animate {
        drop(snapshot);
        for (figure, path) in figures.iter().zip(&paths) {
            write_animation(figure, files.len(), |n| Snapshot::stream(&files[n]), arguments.fps, path)?;
        }
    } else {
        let pyramid = Pyramid::new(&snapshot);
        let canvases = figures.iter().map(|figure| figure.draw(&pyramid)).collect::<Result<Vec<_>>>()?;
        canvases.iter().zip(&paths).try_for_each(|(canvas, path)| canvas.save(path))?;
    }
    Ok(paths)
}

fn history(arguments: &Arguments, columns: &[String]) -> Result<PathBuf> {
    let is_table = arguments.run.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("csv"));
    std::fs::metadata(&arguments.run).map_err(|cause| Error::reading(&arguments.run, cause))?;
    let table = if is_table { arguments.run.clone() } else { arguments.folder().join("history.csv") };
    let history = History::read(&table)?;
    let folder_name = || {
        // The folder of a bare file name is empty, which only the dot makes a path.
        let folder = arguments.folder().join(".").canonicalize().ok()?;
        Some(folder.file_name()?.to_string_lossy().into_owned())
    };
    let title = arguments.title.clone().or_else(folder_name).unwrap_or_default();
    let canvas = history.draw(columns, arguments.limits(), &title, arguments.size.into())?;
    let path = arguments.destination("history")?;
    canvas.save(&path).map(|()| path)
}

impl Arguments {
    fn limits(&self) -> Limits {
        Limits { min: self.min, max: self.max, log: self.log }
    }

    fn figure(&self, field: Quantity) -> Result<Figure> {
        Ok(Figure {
            region: PlotRegion { window: by_axis("--window", &self.window)?, slice: by_axis("--slice", &self.slice)? },
            limits: self.limits(),
            colormap: self.colormap,
            mesh: self.mesh,
            field_lines: self.field_lines.map(usize::from),
            stretch: self.stretch,
            title: self.title.clone(),
            ..Figure::new(field, self.size.into())
        })
    }

    fn folder(&self) -> &Path {
        if self.run.is_dir() { &self.run } else { self.run.parent().unwrap_or(&self.run) }
    }

    /// The pictures of several snapshots in one folder get different names.
    fn stem(&self, figure: &Figure) -> String {
        match self.run.file_stem().filter(|_| !self.run.is_dir()) {
            Some(snapshot) => format!("{}_{}", snapshot.to_string_lossy(), figure.field),
            None => figure.field.to_string(),
        }
    }

    fn destination(&self, stem: &str) -> Result<PathBuf> {
        let (extension, kind) = if self.animate { ("gif", "an animation") } else { ("png", "a picture") };
        let name = format!("{stem}.{extension}");
        let Some(out) = &self.out else { return Ok(self.folder().join(name)) };
        let is_folder = out.is_dir() || out.to_string_lossy().ends_with(std::path::is_separator);
        match out.extension().filter(|_| !is_folder) {
            None => Ok(out.join(name)),
            Some(given) if !given.eq_ignore_ascii_case(extension) => Err(Error::input(format!(
                "{kind} is written as .{extension}, so --out cannot be {}; end a folder's name with /",
                out.display()
            ))),
            Some(_) if self.field.len() > 1 => {
                Err(Error::input("each field gets its own file, so --out must be a folder"))
            }
            Some(_) => Ok(out.clone()),
        }
    }
}

fn numbered_snapshots(folder: &Path) -> Result<Vec<PathBuf>> {
    if folder.is_file() {
        return Err(Error::input(format!("--animate needs a run folder, and {} is a file", folder.display())));
    }
    let number = |path: &Path| {
        let name = path.file_name()?.to_str()?;
        let digits = name.strip_prefix("snapshot_")?.strip_suffix(".alf")?;
        digits.parse::<u64>().ok()
    };
    let entries = std::fs::read_dir(folder).map_err(|cause| Error::reading(folder, cause))?;
    let mut files: Vec<_> = entries.flatten().map(|entry| entry.path()).filter(|path| number(path).is_some()).collect();
    files.sort_by_key(|path| number(path));
    if files.is_empty() {
        return Err(Error::input(format!(
            "{} has no numbered snapshots to animate; run with `--set output.every=TIME`, and \"snapshot\" in output.formats",
            folder.display()
        )));
    }
    Ok(files)
}

/// What an option gave for each axis, of which it may name none twice.
fn by_axis<T: Copy>(option: &str, entries: &[(usize, T)]) -> Result<[Option<T>; 3]> {
    let mut values = [None; 3];
    for &(axis, value) in entries {
        if values[axis].replace(value).is_some() {
            return Err(Error::input(format!("{option} names {} twice", AXES[axis])));
        }
    }
    Ok(values)
}

fn fields_help() -> String {
    let names: Vec<_> = Field::ALL.iter().map(|field| field.name()).collect();
    format!("One or more of {}, or a tracer", names.join(", "))
}

fn parse_number(text: &str) -> Result<f64, String> {
    match text.trim().parse::<f64>() {
        Ok(value) if value.is_finite() => Ok(value),
        _ => Err(format!("`{text}` is not a finite number")),
    }
}

fn parse_rate(text: &str) -> Result<f64, String> {
    let rate = parse_number(text)?;
    (0.1..=50.0).contains(&rate).then_some(rate).ok_or_else(|| "a GIF plays at 0.1 to 50 frames a second".into())
}

fn split_axis(text: &str) -> Option<(usize, &str)> {
    let (name, rest) = text.split_once('=')?;
    Some((AXES.iter().position(|axis| axis.eq_ignore_ascii_case(name.trim()))?, rest))
}

fn parse_slice(text: &str) -> Result<(usize, f64), String> {
    let (axis, at) = split_axis(text).ok_or("write an axis and a place, such as z=0.5")?;
    Ok((axis, parse_number(at)?))
}

fn parse_window(text: &str) -> Result<(usize, [f64; 2]), String> {
    let parts = split_axis(text).and_then(|(axis, range)| Some((axis, range.split_once(':')?)));
    let (axis, (from, to)) = parts.ok_or("write an axis and a range, such as x=0.2:0.4,y=0:0.5")?;
    Ok((axis, [parse_number(from)?, parse_number(to)?]))
}
