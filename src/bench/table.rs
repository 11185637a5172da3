//! The benchmark's results as Markdown, to read in a terminal or to paste.

use super::{Results, Timing, WorkTimings};
use crate::plan::Phase;

pub fn markdown(results: &Results) -> String {
    let gpu = results.gpu.as_deref().unwrap_or("none");
    let rates = ["work", "level", "leaves", "CPU, 1 thread", "CPU, all", "GPU", "GPU/CPU", "mean Δρ"];
    let copying = &results.copy_bytes_per_second;
    let gigabytes = |bytes: f64| format!("{:.1}", bytes / 1e9);
    let copied =
        [Some(copying.one_thread), Some(copying.all_threads), copying.gpu].map(|bytes| or_dash(bytes.map(gigabytes)));
    let copy_row = [&["a plain copy, in GB/s".into()], &copied[..]].concat();
    let phases = [&["work", "path", "bytes/leaf"][..], Phase::ALONE].concat();
    let counts = [
        "work",
        "dispatches/step",
        "waits",
        "adaptations",
        "read back %",
        "uploaded %",
        "objects made",
        "longest submission",
    ];
    let parts = [
        format!("alfven {}\nCPU: {}\nGPU: {gpu}\n", results.version, results.cpu),
        table("Million leaf cell updates a second", &rates, results.rows.iter().map(rate_cells).collect()),
        table(
            "Share of the copy bandwidth that a step's own reads and writes reach, in %",
            &["work", "CPU, 1 thread", "CPU, all", "GPU"],
            [copy_row].into_iter().chain(results.rows.iter().map(bandwidth_cells)).collect(),
        ),
        table("Memory, and time by phase in %", &phases, results.rows.iter().flat_map(phase_cells).collect()),
        table(
            "Asked of the GPU; traffic per step in % of the state, submissions in cells",
            &counts,
            results.rows.iter().filter_map(count_cells).collect(),
        ),
    ];
    parts.concat()
}

fn or_dash(text: Option<String>) -> String {
    text.unwrap_or_else(|| "-".into())
}

fn bandwidth_cells(row: &WorkTimings) -> Vec<String> {
    let share = |timing: Option<&Timing>| or_dash(timing.map(|timing| format!("{:.1}", timing.bandwidth_percent)));
    vec![row.name.clone(), share(row.cpu.first()), share(row.cpu.last()), share(row.gpu.as_ref())]
}

fn rate_cells(row: &WorkTimings) -> Vec<String> {
    let rate =
        |timing: Option<&Timing>| or_dash(timing.map(|timing| format!("{:.2}", timing.cell_updates_per_second / 1e6)));
    vec![
        row.name.clone(),
        row.level.to_string(),
        row.cpu[0].leaves.to_string(),
        rate(row.cpu.first()),
        rate(row.cpu.last()),
        rate(row.gpu.as_ref()),
        or_dash(row.gpu_over_cpu.map(|ratio| format!("{ratio:.2}"))),
        or_dash(row.difference.map(|difference| format!("{difference:.1e}"))),
    ]
}

fn phase_cells(row: &WorkTimings) -> impl Iterator<Item = Vec<String>> {
    [("CPU", row.cpu.last()), ("GPU", row.gpu.as_ref())].into_iter().filter_map(|(path, timing)| {
        let mut cells = vec![row.name.clone(), path.into(), format!("{:.0}", timing?.bytes_per_leaf_cell)];
        cells.extend(Phase::ALONE.iter().filter_map(|name| Some(format!("{:.2}", timing?.phase_percent.get(name)?))));
        Some(cells)
    })
}

fn count_cells(row: &WorkTimings) -> Option<Vec<String>> {
    let counts = row.gpu.as_ref()?.counts.as_ref()?;
    Some(vec![
        row.name.clone(),
        format!("{:.1}", counts.dispatches_per_step),
        counts.waits.to_string(),
        counts.adaptations.to_string(),
        format!("{:.2}", counts.read_back_percent),
        format!("{:.2}", counts.upload_percent),
        counts.objects_made.to_string(),
        counts.most_cells_submitted.to_string(),
    ])
}

fn table(title: &str, header: &[&str], rows: Vec<Vec<String>>) -> String {
    if rows.is_empty() {
        return String::new();
    }
    let header: Vec<String> = header.iter().map(|&name| name.into()).collect();
    let width = |column: usize| rows.iter().chain([&header]).map(|row| row[column].chars().count()).max().unwrap_or(0);
    let rule = (0..header.len()).map(|column| "-".repeat(width(column))).collect();
    let line = |cells: &Vec<String>| {
        cells.iter().enumerate().map(|(column, cell)| format!("| {cell:0$} ", width(column))).collect::<String>()
            + "|\n"
    };
    format!("\n{title}\n\n{}", [&header, &rule].into_iter().chain(&rows).map(line).collect::<String>())
}
