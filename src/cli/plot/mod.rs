//! `alfven plot`.

mod files;

use super::region::{Region, parse_number};
use super::terminal::{self, short};
use crate::case::{Case, split_fields};
use crate::error::{Error, Result};
use crate::output::plot::{
    Colormap, DEFAULT_SIZE, Figure, History, HistoryFigure, LINE_COUNTS, PictureFormat, PlotOptions, Run, SIZES,
    draw_spectra, draw_together, has_extension, make_folder_of, write_animation, write_frames,
};
use crate::snapshot::{Field, Quantity, Snapshot};
use crate::table::Table;
use clap::builder::PossibleValuesParser;
use files::{folder_of, numbered_snapshots, short_names};
use std::path::{Path, PathBuf};

const EXAMPLES: &str = "\
Examples:
  alfven plot runs/orszag-tang                             the density at the end
  alfven plot runs/orszag-tang -f current_z --field-lines -o sheet.pdf
  alfven plot runs/orszag-tang -f 'beta,p/rho^gamma' --log a picture of each
  alfven plot runs/orszag-tang --mesh --window x=0.4:0.6,y=0.4:0.6
  alfven plot runs/coarse runs/fine --slice y=0.3125       two curves along x
  alfven plot runs/orszag-tang --history                   energies, leaves, div B
  alfven plot runs/tearing --history mode --log --fit 60:150
  alfven plot runs/orszag-tang --spectrum
  alfven plot runs/orszag-tang --animate --out vortex.gif";

/// The options that only a picture of a field has.
const OF_FIELDS: [&str; 9] =
    ["field", "animate", "frames", "mesh", "field_lines", "window", "slice", "colormap", "stretch"];

/// Draw fields, the mesh, the history, spectra or an animation
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// A snapshot, or a run folder, which stands for its latest.alf; several share a figure
    #[arg(required = true, value_name = "RUN")]
    runs: Vec<PathBuf>,
    #[arg(short, long, alias = "fields", value_name = "FIELDS", default_value = "rho", allow_hyphen_values = true, help = fields_help())]
    field: Vec<String>,
    /// A .png, .svg, .pdf or .gif file, or a folder [default: beside the snapshot]
    #[arg(short, long, value_name = "PATH")]
    out: Option<PathBuf>,
    /// The kind of the pictures that go into a folder [default: png]
    #[arg(long, value_name = "KIND", ignore_case = true)]
    format: Option<PictureFormat>,
    /// Draw columns of history.csv and probes.csv over time; without names, an overview
    #[arg(long, value_name = "COLUMNS", num_args = 0..=1, value_delimiter = ',', conflicts_with_all = OF_FIELDS)]
    history: Option<Vec<String>>,
    /// Fit an exponential to each column between two times, and print its rate
    #[arg(long, value_name = "FROM:TO", requires = "history", value_parser = parse_times)]
    fit: Option<[f64; 2]>,
    /// Draw the kinetic and magnetic energy by wavenumber, or write them if --out ends in .csv
    #[arg(long, conflicts_with_all = OF_FIELDS, conflicts_with = "history")]
    spectrum: bool,
    /// Take the spectrum on this coarser level
    #[arg(long, value_name = "N", requires = "spectrum")]
    level: Option<u8>,
    /// Make a GIF of a run folder's numbered snapshots, with one colour scale
    #[arg(long)]
    animate: bool,
    /// The same as a numbered picture for each snapshot
    #[arg(long)]
    frames: bool,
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
    #[arg(long, value_name = "NAME", ignore_case = true, value_parser = PossibleValuesParser::new(Colormap::names()))]
    colormap: Option<String>,
    /// Draw the mesh on top
    #[arg(long)]
    mesh: bool,
    /// Draw magnetic field lines on top, about COUNT of them [default: 20]
    #[arg(long, value_name = "COUNT", num_args = 0..=1, default_missing_value = "20", value_parser = clap::value_parser!(u16).range(LINE_COUNTS))]
    field_lines: Option<u16>,
    #[command(flatten)]
    region: Region,
    /// Give up the true aspect ratio, as for a thin sheet
    #[arg(long)]
    stretch: bool,
    /// [default: the name of the case]
    #[arg(long, value_name = "TEXT")]
    title: Option<String>,
    /// The name of a run in the legend or the title; give one for each [default: its folder]
    #[arg(long, value_name = "TEXT")]
    label: Vec<String>,
    /// Pixels along the longer side of the data
    #[arg(long, value_name = "PIXELS", default_value_t = DEFAULT_SIZE as u16, value_parser = clap::value_parser!(u16).range(SIZES))]
    size: u16,
}

pub fn execute(arguments: &Arguments) -> Result<()> {
    let options = arguments.options()?;
    options.limits().check()?;
    let written = match &arguments.history {
        Some(columns) => vec![history(arguments, &options, columns)?],
        None if arguments.spectrum => vec![spectra(arguments, &options)?],
        None if arguments.animate || arguments.frames => animations(arguments, &options)?,
        None => fields(arguments, &options)?,
    };
    written.iter().try_for_each(|path| terminal::print(&path.display().to_string()))
}

fn fields(arguments: &Arguments, options: &PlotOptions) -> Result<Vec<PathBuf>> {
    let runs = arguments.open_runs()?;
    let mut told = Vec::new();
    runs.iter().try_for_each(|run| arguments.check_fields(&run.snapshot.case, &mut told))?;
    let by_run = runs.iter().map(|run| arguments.figures(options, &run.snapshot.case)).collect::<Result<Vec<_>>>()?;
    let paths = arguments.field_destinations(&by_run[0])?;
    let draw = |n: usize| draw_together(&runs, &Vec::from_iter(by_run.iter().map(|figures| figures[n].clone())));
    // A mistake in the last field leaves no picture of the first.
    let canvases = (0..paths.len()).map(draw).collect::<Result<Vec<_>>>()?;
    canvases.iter().zip(&paths).try_for_each(|(canvas, path)| canvas.save(path))?;
    Ok(paths)
}

fn animations(arguments: &Arguments, options: &PlotOptions) -> Result<Vec<PathBuf>> {
    let [folder] = &arguments.runs[..] else { return Err(Error::input("an animation is of one run folder")) };
    let files = numbered_snapshots(folder)?;
    let mut told = Vec::new();
    // A mistake in the last field leaves no frames of the first.
    for file in &files {
        let checked = arguments.check_fields(&Snapshot::case_in(file)?, &mut told);
        checked.map_err(|cause| Error::input(format!("in {}: {cause}", file.display())))?;
    }
    let paths = arguments.field_destinations(&arguments.figures(options, &Snapshot::case_in(&files[0])?)?)?;
    let mut written = Vec::new();
    for (field, path) in arguments.field_texts().zip(paths) {
        let still = |n: usize| {
            let snapshot = Snapshot::stream(&files[n])?;
            Ok((options.figure(Quantity::parse(field, &snapshot.case)?)?, snapshot))
        };
        if has_extension(&path, "gif") {
            write_animation(files.len(), still, arguments.fps, &path)?;
            written.push(path);
        } else {
            let paths = Vec::from_iter((0..files.len()).map(|n| files::of_frame(&path, n)));
            write_frames(still, &paths)?;
            files::stale_frames(&path, paths.len()).iter().for_each(|warning| terminal::warn(warning));
            written.extend(paths);
        }
    }
    Ok(written)
}

fn history(arguments: &Arguments, options: &PlotOptions, columns: &[String]) -> Result<PathBuf> {
    if arguments.fit.is_some() && columns.is_empty() {
        return Err(Error::input("--fit needs the name of a column after --history"));
    }
    let read = |(run, label): (&PathBuf, String)| {
        let mut history = read_history(run)?;
        history.warnings().for_each(terminal::warn);
        history.label = if arguments.runs.len() > 1 || !arguments.label.is_empty() { label } else { String::new() };
        Ok(history)
    };
    let runs = arguments.runs.iter().zip(arguments.labels()?).map(read).collect::<Result<Vec<_>>>()?;
    let folder_name = || files::name_of(folder_of(&arguments.runs[0])).filter(|_| runs.len() == 1);
    let title = options.title.clone().or_else(folder_name).unwrap_or_default();
    let figure = HistoryFigure {
        columns: columns.into(),
        limits: options.limits(),
        title,
        size: arguments.size.into(),
        fit: arguments.fit,
    };
    let canvas = figure.draw(&runs)?;
    let path = arguments.destination(&arguments.stem("history", false), true)?;
    canvas.save(&path)?;
    for (run, column) in runs.iter().flat_map(|run| columns.iter().map(move |column| (run, column))) {
        let Some(times) = arguments.fit else { break };
        let growth = run.fit(column, times)?;
        let name = format!("{} {column}", run.label);
        let rate = short(growth.rate);
        let [first, last] = growth.times.map(short);
        terminal::print(&format!(
            "{}: growth rate {rate}, with a scatter of {:.2}%, from {} rows at t = {first} to {last}",
            name.trim(),
            100.0 * growth.scatter,
            growth.rows
        ))?;
    }
    Ok(path)
}

/// A table that is named, or else both of a run's folder.
fn read_history(run: &Path) -> Result<History> {
    std::fs::metadata(run).map_err(|cause| Error::reading(run, cause))?;
    if has_extension(run, "csv") {
        return History::read(run);
    }
    let mut history = History::read(&folder_of(run).join("history.csv"))?;
    let probes = folder_of(run).join("probes.csv");
    match History::read(&probes) {
        Ok(probes) => history.extend(probes),
        // It may be a file of the user's own, and the history is of use without it.
        Err(cause) if probes.exists() => terminal::warn(&format!("the probes are left out: {cause}")),
        Err(_) => {}
    }
    Ok(history)
}

fn spectra(arguments: &Arguments, options: &PlotOptions) -> Result<PathBuf> {
    let runs = arguments.open_runs()?;
    let path = arguments.destination(&arguments.stem("spectrum", true), true)?;
    let is_table = has_extension(&path, "csv");
    if is_table && runs.len() > 1 {
        return Err(Error::input("a .csv file holds the spectra of one run"));
    }
    runs.iter().find_map(|run| run.snapshot.spectrum_warning()).iter().for_each(|warning| terminal::warn(warning));
    let spectra = runs.iter().map(|run| run.snapshot.spectrum(arguments.level)).collect::<Result<Vec<Table>>>()?;
    if is_table {
        files::check_spectrum_replaceable(&path)?;
        make_folder_of(&path).and_then(|()| spectra[0].save(&path))?;
    } else {
        draw_spectra(&runs, &spectra, options.limits(), options.title.as_deref(), arguments.size.into())?
            .save(&path)?;
    }
    Ok(path)
}

impl Arguments {
    fn options(&self) -> Result<PlotOptions> {
        Ok(PlotOptions {
            selection: self.region.selection(None)?,
            log: self.log,
            min: self.min,
            max: self.max,
            colormap: self.colormap.clone(),
            mesh: self.mesh,
            field_lines: self.field_lines.map(usize::from),
            stretch: self.stretch,
            title: self.title()?,
            size: Some(self.size.into()),
        })
    }

    /// A lone run's field or spectra have no legend of runs, so its label goes into the title, as that of a map does.
    fn title(&self) -> Result<Option<String>> {
        let labels = self.labels()?;
        let label = labels.first().filter(|_| self.label.len() == 1 && self.history.is_none());
        Ok(self.title.iter().chain(label).cloned().reduce(|title, label| format!("{title}: {label}")))
    }

    fn field_texts(&self) -> impl Iterator<Item = &str> {
        self.field.iter().flat_map(|list| split_fields(list))
    }

    /// Gives the warnings that are not among those `told`.
    fn check_fields(&self, case: &Case, told: &mut Vec<String>) -> Result<()> {
        for text in self.field_texts() {
            if let Some(warning) = case.check_field(text)?.filter(|warning| !told.contains(warning)) {
                terminal::warn(&warning);
                told.push(warning);
            }
        }
        Ok(())
    }

    /// A figure for each field.
    fn figures(&self, options: &PlotOptions, case: &Case) -> Result<Vec<Figure>> {
        self.field_texts().map(|text| options.figure(Quantity::parse(text, case)?)).collect()
    }

    fn labels(&self) -> Result<Vec<String>> {
        match self.label.len() {
            0 => Ok(short_names(&self.runs)),
            count if count == self.runs.len() => Ok(self.label.clone()),
            count => {
                Err(Error::input(format!("give --label once for each run: {} times, not {count}", self.runs.len())))
            }
        }
    }

    fn open_runs(&self) -> Result<Vec<Run>> {
        let open = |(path, label)| Ok(Run { label, snapshot: Snapshot::stream(path)? });
        self.runs.iter().zip(self.labels()?).map(open).collect()
    }
}

fn fields_help() -> String {
    let names: Vec<_> = Field::ALL.iter().map(|field| field.name()).collect();
    format!("One or more of {}, a tracer, or a formula of those", names.join(", "))
}

fn parse_rate(text: &str) -> Result<f64, String> {
    let rate = parse_number(text)?;
    (0.1..=50.0).contains(&rate).then_some(rate).ok_or_else(|| "a GIF plays at 0.1 to 50 frames a second".into())
}

fn parse_times(text: &str) -> Result<[f64; 2], String> {
    let (from, to) = text.split_once(':').ok_or("write two times, such as 10:25")?;
    let [from, to] = [parse_number(from)?, parse_number(to)?];
    (from < to).then_some([from, to]).ok_or_else(|| "the earlier time comes first".into())
}
