//! The constants and the switches that a run's shaders are compiled with.

use super::chart::Chart;
use super::layout::{self, CLOCK_THREADS, GROUP, LOG, LOGGED, STEP_NAMES, SlotLayout, Survey, TURNS, Task};
use crate::case::Integrator;
use crate::grid::{Boundary, HALO};
use crate::physics::lanes::Real;
use crate::physics::reconstruct::Profile;
use crate::physics::{
    adiabatic, clock, conduction, detail, fallback, hall, heating, hlld, measure, predict, shock, state,
};
use crate::plan::{self, Base, Kind, Report, Resistivity, Settings, Stage, Tracer};

/// Each is a constant too. Lines between `#if NAME` and `#end` are left out of a run that does not have it.
pub fn switches<R: Real>(settings: &Settings) -> Vec<(&'static str, bool)> {
    let Settings { grid, programs, background, .. } = settings;
    vec![
        ("IS_F64", size_of::<R>() == 8),
        ("DIFFUSIVE", settings.is_diffusive()),
        ("DISSIPATIVE", settings.is_dissipative()),
        ("SHOCK_FIX", settings.shock_fix),
        ("FOLLOWS_PRESSURE", settings.follows_pressure()),
        ("IS_HANCOCK", settings.integrator == Integrator::Hancock),
        ("LOOKS_AHEAD", settings.looks_ahead()),
        ("WEIGHS_SPEEDS", settings.weighs_speeds() && settings.has_levels),
        ("HAS_LEVELS", settings.has_levels),
        ("HAS_SIDES", !(0..grid.dims).all(|axis| grid.is_periodic(axis))),
        ("RESISTIVITY_BY_FACE", settings.resistivity == Resistivity::ByFace),
        (
            "SIDES_CHANGE_SIGNS",
            [Boundary::Reflect, Boundary::Mirror, Boundary::Open].iter().any(|&kind| grid.has_side(kind)),
        ),
        ("STORES_TOTALS", settings.stores_totals()),
        ("ISOTHERMAL", settings.sound_speed.is_some()),
        ("HAS_BACKGROUND", settings.has_background),
        ("SPLITS_DENSITY", background.density),
        ("HAS_GRAVITY", background.gravity),
        ("HAS_CURRENT", background.current),
        ("DIFFUSING_CURRENT", background.diffusing_current),
        ("HAS_TRACERS", !settings.tracers.is_empty()),
        ("IS_LOCAL", settings.is_local),
        ("VARIES_LOCALLY", settings.varies_locally()),
        ("HAS_FORMULAS", programs.any()),
        ("HAS_DRIVEN_SIDES", programs.sides.is_some()),
        ("HAS_HOLDS", programs.holds.is_some()),
        ("HAS_TIMED_HOLDS", programs.timed_holds().is_some()),
        ("HAS_SOURCES", settings.has_sources()),
        ("HAS_FORCING", programs.forcing.is_some()),
        ("HAS_HEAT", programs.heat.is_some()),
        ("MAY_WARM", programs.warming().is_some()),
        ("KEEPS_KICKS", settings.keeps_kicks()),
        ("LIVE_DIFFUSION", programs.diffusivities.is_some()),
        ("HAS_INTEGRANDS", programs.integrands.is_some()),
        ("HAS_PROBES", programs.probes.is_some()),
        ("HAS_HALL", settings.has_hall()),
        ("CONDUCTS", settings.conducts()),
        ("HAS_THERMOSTATS", programs.thermostats.is_some()),
        ("FORESEES", programs.foresees()),
    ]
}

/// Those that describe the run's physics. They are exact in the run's precision.
fn of_physics<R: Real>(settings: &Settings) -> String {
    let grid = &settings.grid;
    let finest = &settings.levels[usize::from(grid.level)];
    let listed = |values: &[f64]| {
        Vec::from_iter(values.iter().map(|&value| format!("{:e}", Into::<f64>::into(R::of(value))))).join(", ")
    };
    let of_tracers = |value: fn(&Tracer) -> f64| std::array::from_fn(|n| settings.tracers.get(n).map_or(1.0, value));
    let states: [(&str, [f64; 9]); 5] = [
        ("TRACER_LEAST", of_tracers(|tracer| tracer.range[0])),
        ("TRACER_MOST", of_tracers(|tracer| tracer.range[1])),
        ("TRACER_SCALES", of_tracers(|tracer| tracer.scale)),
        ("TRACER_LEAST_DETAILS", of_tracers(|tracer| tracer.least_detail)),
        ("SIZES_BEYOND_SURVEY", layout::in_matrix_order(settings.sizes_beyond_survey())),
    ];
    let vectors = [("LOWER_CORNER", settings.lower), ("FINEST_SIZE", finest.size), ("FINEST_CELLS", finest.cells)];
    let on_axes = |values: [f64; 3]| listed(&[0, 1, 2].map(|axis| if axis < grid.dims { values[axis] } else { 1.0 }));
    let [x, y, z] = [0, 1, 2].map(|axis| grid.is_periodic(axis));
    states.map(|(name, values)| format!("const {name} = State({});\n", listed(&values))).concat()
        + &vectors.map(|(name, values)| format!("const {name} = Vector({});\n", on_axes(values))).concat()
        + &format!("const IS_PERIODIC = vec3({x}, {y}, {z});\nconst GHOST_DEPTH = {HALO}i;\n")
}

pub fn declare<R: Real>(settings: &Settings, chart: &Chart) -> String {
    let slot = SlotLayout::of(settings);
    let grid = &settings.grid;
    let block = layout::block(settings);
    let block_cells = layout::block_cells(settings);
    let sizes = [
        ("DIMS", grid.dims),
        ("TILE", grid.tile),
        ("TILE_CELLS", grid.tile_cells()),
        ("SIDE_FACES", grid.tile_cells() / grid.tile),
        ("BLOCK", block),
        ("BLOCK_CELLS", block_cells),
        ("TILE_BLOCKS", grid.tile_cells() / block_cells),
        ("CORNERS", grid.corners()),
        ("DIRECTIONS", plan::directions(grid.dims)),
        ("ROW", plan::row_length(grid.dims)),
        ("SLOT_BITS", plan::SLOT_BITS as usize),
        ("NO_SLOT", plan::NO_SLOT as usize),
        ("VARIABLES", state::VARIABLES),
        ("MEASURES", measure::MEASURES),
        ("SUMS", measure::SUMS),
        ("ROUNDS", fallback::ROUNDS as usize),
        ("GROUP", GROUP),
        ("CLOCK_THREADS", CLOCK_THREADS),
        ("TURNS", TURNS),
        ("HALO", settings.halo() as usize),
        ("LOG", LOG),
        ("LOGGED", LOGGED),
        ("ROW_OF_HISTORY", settings.row_length()),
        ("PROBES", settings.probes()),
        ("PROBED", settings.probed_length()),
        ("TRACERS", settings.tracers.len()),
        ("MARKS", slot.marks),
        ("AMOUNTS", slot.amounts),
        ("PARCEL", layout::REDUCTIONS),
        ("RESISTIVITIES", slot.resistivities),
        ("ORIGIN", slot.origin),
        ("BACKGROUNDS", slot.backgrounds),
        ("CURRENTS", slot.currents),
        ("KICKS", slot.kicks),
        ("DRIVEN_SIDES", grid.driven_sides as usize),
        ("REFLECTING_SIDES", grid.sides_of_kind(Boundary::Reflect) as usize),
        ("MIRRORING_SIDES", grid.sides_of_kind(Boundary::Mirror) as usize),
        ("FORESIGHTS", clock::FORESIGHTS as usize),
        ("MOST_STRIDES", heating::MOST_STRIDES as usize),
        ("MOST_STAGES", conduction::MOST_STAGES as usize),
        ("PROFILE", settings.profile as usize),
    ];
    let variants = [
        ("CONSTANT", Profile::Constant as usize),
        ("MC", Profile::Mc as usize),
        ("MINMOD", Profile::Minmod as usize),
        ("VAN_LEER", Profile::VanLeer as usize),
        ("EVOLVE", Task::Evolve as usize),
        ("SURVEY", Task::Survey as usize),
        ("SURVEY_IF_REPAIRED", Task::SurveyIfRepaired as usize),
        ("FORESEE", Task::Foresee as usize),
        ("FREEZE", Task::Freeze as usize),
        ("THAW", Task::Thaw as usize),
        ("PACK", Task::Pack as usize),
        ("RISE", Survey::Rise as usize),
        ("FALL", Survey::Fall as usize),
        ("PARENT", Kind::Parent as usize),
        ("VIRTUAL", Kind::Virtual as usize),
    ];
    // These stay abstract, and so keep all their digits until they meet a `Real`.
    let numbers = [
        ("EPSILON", R::EPSILON),
        ("DEGENERATE_SHARE", hlld::degenerate_share(R::EPSILON)),
        ("STRONG_RATIO", shock::STRONG_RATIO),
        ("ADIABATIC_BELOW_BETA", settings.adiabatic_below_beta),
        ("SHOCK_MACH", adiabatic::SHOCK_MACH),
        ("SHOCK_AGAINST_FIELD", adiabatic::SHOCK_AGAINST_FIELD),
        ("LEAST_SHARE", predict::LEAST_SHARE),
        ("LARGEST_RATIO", detail::LARGEST_RATIO),
        ("STABLE_SHARE", clock::STABLE_SHARE),
        ("LONGEST_STRIDE", heating::LONGEST_STRIDE),
        ("SHORTEST_STRIDE", heating::SHORTEST_STRIDE),
        ("HALL", settings.programs.hall),
        ("WHISTLER_DAMPING", hall::DAMPING),
        ("WHISTLER_STIFFNESS", hall::STIFFNESS),
        ("CONDUCTION_MARGIN", conduction::MARGIN),
        ("CONDUCTION_RAMP", conduction::RAMP),
        ("LARGEST_PRESSURE", settings.background_sizes[state::ENERGY]),
        ("SOUND_SPEED_SQUARED", settings.sound_speed.map_or(0.0, |speed| speed * speed)),
        ("QUANTA_IN_ENERGY", Report::ENERGY_QUANTUM.recip()),
    ];
    let [x, y, z] = chart.strides;
    let whole =
        sizes.into_iter().chain(variants).chain(chart.constants.iter().copied()).chain(
            [&STEP_NAMES[..], &layout::CARGO_NAMES].into_iter().flat_map(|names| names.iter().copied().zip(0..)),
        );
    whole
        .map(|(name, value)| format!("const {name} = {value}u;\n"))
        .chain([format!("const WINDOW_STRIDES = vec3({x}i, {y}i, {z}i);\n")])
        .chain(switches::<R>(settings).into_iter().map(|(name, value)| format!("const {name} = {value};\n")))
        .chain(numbers.map(|(name, value)| format!("const {name} = {value:e};\n")))
        .chain([stages(settings.stages()), of_physics::<R>(settings)])
        .collect()
}

/// The stages of a step: a bit or a number for each.
fn stages(stages: &[Stage]) -> String {
    let bits =
        |test: fn(&Stage) -> bool| stages.iter().rev().fold(0, |bits, stage| bits << 1 | usize::from(test(stage)));
    let sets = [
        ("STAGES", stages.len()),
        ("WITH_WAVES", bits(|stage| stage.has_waves)),
        ("ON_TARGET", bits(|stage| stage.base == Base::Target)),
        ("AVERAGING", bits(|stage| stage.base == Base::Mean)),
        ("READING_END", bits(|stage| stage.reads_end)),
        ("WRITING_END", bits(|stage| stage.writes_end)),
        ("LAST_STAGE", bits(|stage| stage.is_last)),
    ];
    let numbers = |name: &str, number: fn(&Stage) -> f64| {
        let [a, b, c] = [0, 1, 2].map(|index| stages.get(index).map_or(0.0, number));
        format!("const {name} = vec3({a:e}, {b:e}, {c:e});\n")
    };
    sets.map(|(name, value)| format!("const {name} = {value}u;\n")).concat()
        + &numbers("DIFFUSION_SHARES", |stage| stage.diffusion_share)
        + &numbers("WEIGHTS_IN_STEP", |stage| stage.weight_in_step)
}
