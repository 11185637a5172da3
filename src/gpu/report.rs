//! From what a batch reads back to its report.

use super::layout::{LOG, LOGGED, REDUCTIONS, Status, Surveys, in_state_order};
use super::passes::numbers_in_row;
use crate::physics::clock::{Rates, Tick};
use crate::physics::measure::is_sum;
use crate::physics::ripples::Variation;
use crate::physics::state::{State, each_variable};
use crate::plan::{Details, Fault, Place, Plan, Report, Settings, Totals};

/// `after_status` is the rest of the status buffer.
pub fn report_of(
    plan: &Plan,
    settings: &Settings,
    status: &Status,
    after_status: &[u8],
    mut numbers: Vec<f64>,
) -> Report {
    let tick = |log: &[f64]| Tick {
        dt: log[0],
        speed: log[1],
        ends_at_output: log[2] == 1.0,
        rates: Rates::of([log[3], log[4], log[5], log[6]]),
    };
    let length = settings.row_length();
    let mut parts = numbers.split_off(REDUCTIONS.min(numbers.len()));
    let totals = |row: &mut [f64]| {
        let (probed, parts) = row.split_at_mut(settings.probed_length());
        // The device sums in cells of the finest grid.
        for (_, part) in parts.iter_mut().enumerate().filter(|(index, _)| is_sum(index % length)) {
            *part /= plan.grid.finest_cells();
        }
        Totals::of(parts, length, probed)
    };
    Report {
        ticks: numbers[LOG..].chunks(LOGGED).take(status.steps as usize).map(tick).collect(),
        measures: parts.chunks_exact_mut(numbers_in_row(plan.leaf_cells() as usize, settings)).map(totals).collect(),
        details: details_of(settings, after_status),
        fallbacks: status.fallbacks.into(),
        floors: status.floors.into(),
        floored_sides: status.floored_sides,
        floor_energy: u64::from(status.floor_energy_high) << 32 | u64::from(status.floor_energy_low),
        fault: (status.faults > 0).then(|| fault_of(plan, status)),
        seconds: Default::default(),
    }
}

fn fault_of(plan: &Plan, status: &Status) -> Fault {
    let number = |bits: u32| f64::from(f32::from_bits(bits));
    match status.fault_code {
        0 => Fault::NotFinite {
            place: Place { slot: status.fault_slot, at: plan.position(status.fault_cell as usize) },
            variable: status.fault_variable as usize,
        },
        code => Fault::Formula {
            time: number(status.fault_time),
            code,
            point: [status.fault_x, status.fault_y, status.fault_z].map(number),
        },
    }
}

/// By [`super::layout::Survey`], from the bytes that follow the status.
pub fn surveys_of(bytes: &[u8]) -> [State<f64>; 3] {
    let surveys: Surveys = bytemuck::pod_read_unaligned(&bytes[..size_of::<Surveys>()]);
    surveys.map(|survey| in_state_order(survey).map(f64::from))
}

fn details_of(settings: &Settings, bytes: &[u8]) -> Details {
    let (surveys, ratios) = bytes.split_at(size_of::<Surveys>());
    let [surveyed, rise, fall] = surveys_of(surveys);
    let largest = each_variable!(v => surveyed[v] + settings.sizes_beyond_survey()[v]);
    let range = each_variable!(v => rise[v] + fall[v]);
    Details { ratios: bytemuck::pod_collect_to_vec(ratios), variation: Variation::of(&largest, &range) }
}
