//! Each pass of a plan, as dispatches of kernels.
//!
//! A step takes the same few dispatches however many levels there are: what a stage reads of parents
//! and virtual tiles is never more than one level away from a leaf.

use super::layout::{self, GROUP, Job, REDUCTIONS, Survey, TURNS, Task};
use super::shaders::Kernel;
use crate::physics::fallback::ROUNDS;
use crate::plan::{
    Buffer, Cargo, Kind, Leaves, Pass, Phase, Piece, Plan, SLOT_BITS, Settings, Stage, corner_on_side, row_length,
};
use bytemuck::cast_slice;
use std::ops::Range;

/// The most cells that one submission works on. An integrated GPU that updates only 20 million
/// a second is then done well before a desktop's watchdog, at two seconds, resets it.
pub const SUBMISSION_CELLS: usize = 1 << 23;

/// The workgroups that share out a sweep which mostly has nothing to do, or is seldom asked for.
pub const FEW_WORKGROUPS: usize = 512;

#[derive(Clone, Copy)]
pub struct Dispatch {
    pub kernel: Kernel,
    pub phase: Phase,
    pub job: Job,
    pub workgroups: u32,
    pub cells: usize,
}

/// Where each list starts in the device's buffer of lists, and that plus the number of its items.
#[derive(Clone, Default)]
pub struct Placed {
    tiles: Range<usize>,
    leaves: Range<usize>,
    virtuals: Range<usize>,
    bordering: Range<usize>,
    seams: Range<usize>,
    fresh: Range<usize>,
    rows: Range<usize>,
    cells: Range<usize>,
    /// By the kind of the tile inside.
    ghosts: [Range<usize>; 3],
}

impl Placed {
    /// Joins the plan's lists and these rows of its table into one, which will stand from word `start` on.
    pub fn join(plan: &Plan, rows: &[u32], start: usize) -> (Self, Vec<u32>) {
        let lists = &plan.lists;
        let mut words = Vec::new();
        let mut place = |list: &[u32], item_words: usize| {
            let first = start + words.len();
            words.extend_from_slice(list);
            first..first + list.len() / item_words
        };
        let mut seams = Vec::new();
        for (side, parents) in lists.seams.iter().enumerate() {
            for part in 0..plan.grid.corners() / 2 {
                let leaves = parents.iter().map(|&parent| plan.child(parent, corner_on_side(side, part)));
                seams.extend(leaves.map(|slot| (side as u32) << SLOT_BITS | slot));
            }
        }
        let rows: Vec<u32> =
            rows.iter().flat_map(|slot| [std::slice::from_ref(slot), plan.row(*slot)]).flatten().copied().collect();
        let placed = Self {
            tiles: place(&lists.tiles, 1),
            leaves: place(&lists.leaves, 1),
            virtuals: place(cast_slice(&lists.virtuals), 2),
            bordering: place(cast_slice(&lists.bordering), 2),
            seams: place(&seams, 1),
            fresh: place(&plan.changes.fresh, 1),
            ghosts: lists.ghosts.each_ref().map(|ghosts| place(cast_slice(ghosts), 2)),
            cells: place(cast_slice(&lists.cells), 2),
            rows: place(&rows, 1 + row_length(plan.grid.dims)),
        };
        (placed, words)
    }
}

/// The workgroups of a reduction over the leaves.
fn survey_groups(cells: usize) -> usize {
    cells.div_ceil(GROUP * TURNS)
}

/// What one row of the history leaves in the numbers: those of the probes, and then the measures of each workgroup.
pub fn numbers_in_row(cells: usize, settings: &Settings) -> usize {
    settings.probed_length() + survey_groups(cells) * settings.row_length()
}

fn within(list: &Range<usize>, part: Range<usize>) -> Range<usize> {
    list.start + part.start..list.start + part.end
}

/// Turns the passes of a batch into dispatches.
pub struct Recorder<'a> {
    pub plan: &'a Plan,
    pub settings: &'a Settings,
    pub placed: &'a Placed,
    pub most_workgroups: usize,
    /// The half of each slot that holds the state, which changes with each [`Pass::Swap`].
    pub state_half: u32,
    /// Whether the numbers hold the wave speeds that a last stage left for the present leaves.
    pub has_speeds: bool,
    /// The stages of conduction to record. The device skips those that it does not need.
    pub most_stages: u32,
    pub measures: usize,
    pub finds_variation: bool,
    /// At the start of the batch.
    pub time: f64,
    pub dispatches: Vec<Dispatch>,
}

impl Recorder<'_> {
    pub fn record_rows(&mut self) {
        self.push(Kernel::Rows, Phase::Transfer, self.placed.rows.clone(), Job::default());
    }

    fn reading(&self, buffer: Buffer) -> Job {
        Job { source: buffer as u32 ^ self.state_half, ..Job::default() }
    }

    fn in_stage(&self, stage: Stage) -> Job {
        Job { stage: stage.number, ..self.reading(stage.source()) }
    }

    /// Where in the numbers the measures of a batch's row go. The wave speeds follow the last row.
    fn measures_of(&self, row: usize) -> u32 {
        (REDUCTIONS + row * numbers_in_row(self.plan.leaf_cells() as usize, self.settings)) as u32
    }

    pub fn record(&mut self, pass: Pass) {
        let plan = self.plan;
        let placed = self.placed;
        let phase = pass.phase();
        let on_state = self.reading(Buffer::State);
        match pass {
            Pass::Fresh => {
                for level in plan.fresh_by_level() {
                    self.fill_real_ghosts(phase, on_state, false);
                    self.push(Kernel::Predict, phase, within(&placed.fresh, level), on_state);
                }
            }
            Pass::Neighbours(stage) => {
                let at_start = stage.is_some_and(|stage| !stage.writes_end).into();
                let job = Job { at_start, ..self.reading(stage.map_or(Buffer::State, Stage::target)) };
                let with_strips = Job { argument: 1, ..job };
                self.push(Kernel::Project, phase, placed.bordering.clone(), with_strips);
                self.fill_real_ghosts(phase, job, true);
                self.push(Kernel::Predict, phase, placed.virtuals.clone(), with_strips);
                self.push(Kernel::Ghost, phase, placed.ghosts[Kind::Virtual as usize].clone(), job);
            }
            Pass::Clock => {
                if self.settings.conducts() {
                    self.record_piece(&Piece::Freeze);
                }
                self.record_piece(&Piece::Limits);
            }
            Pass::Conduction(half) => {
                // The clock has begun the first half.
                if half.reads_end {
                    self.record_piece(&Piece::Freeze);
                }
                for stage in 1..=self.most_stages {
                    self.record_piece(&Piece::Flow(half, stage));
                    self.record_piece(&Piece::Warm(half, stage));
                }
                self.record_piece(&Piece::Thaw(half));
            }
            Pass::Seams(stage) => self.push(Kernel::Seam, phase, placed.seams.clone(), self.in_stage(stage)),
            Pass::Update(stage) => self.record_piece(&Piece::Update(stage, Leaves::Inner)),
            Pass::Repair(stage) => (1..=ROUNDS).for_each(|round| self.record_piece(&Piece::Repair(stage, round))),
            Pass::Swap => self.state_half ^= 1,
            Pass::Measure => {
                let job = Job { argument: self.measures_of(self.measures), ..on_state };
                self.push(Kernel::Measure, phase, placed.leaves.clone(), job);
                if self.settings.probes() > 0 {
                    self.push(Kernel::Probe, phase, placed.leaves.clone(), job);
                }
                self.measures += 1;
            }
            Pass::Details => {
                (plan.root_level + 1..=plan.finest_level())
                    .rev()
                    .for_each(|level| self.record_piece(&Piece::Project(level)));
                let surveys = [Survey::Magnitude, Survey::Rise, Survey::Fall];
                self.record_surveys(&surveys[..if self.finds_variation { 3 } else { 1 }], on_state);
                self.record_details();
            }
        }
    }

    pub fn record_piece(&mut self, piece: &Piece) {
        let plan = self.plan;
        let placed = self.placed;
        let phase = piece.phase();
        let leaves = placed.leaves.clone();
        let on_state = self.reading(Buffer::State);
        let in_half = |half: Stage| Job { at_start: (!half.reads_end).into(), ..on_state };
        match *piece {
            Piece::Whole(pass) => self.record(pass),
            Piece::Speed => {
                let clock = self.record_speeds();
                self.dispatches.push(clock);
            }
            Piece::Limits => self.record_limits(),
            Piece::Update(stage, which) => {
                let job = Job { argument: self.measures_of(self.settings.most_measures), ..self.in_stage(stage) };
                self.push(Kernel::Stage, phase, within(&leaves, plan.lists.range_of(which)), job);
                self.has_speeds = stage.is_last;
            }
            // The stage has done that.
            Piece::Mark(_) => {}
            Piece::Repair(stage, round) => {
                self.push(Kernel::Repair, phase, leaves, Job { argument: round, ..self.in_stage(stage) })
            }
            Piece::Freeze => self.push(Kernel::Warm, phase, leaves, Job { task: Task::Freeze as u32, ..on_state }),
            Piece::Flow(half, stage) => {
                self.push(Kernel::Conduct, phase, leaves, Job { argument: stage, ..in_half(half) })
            }
            Piece::Warm(half, stage) => {
                self.push(Kernel::Warm, phase, leaves, Job { argument: stage, ..in_half(half) })
            }
            Piece::Thaw(half) => {
                self.push(Kernel::Warm, phase, leaves, Job { task: Task::Thaw as u32, ..in_half(half) });
                self.has_speeds = false;
            }
            Piece::Project(level) if level == plan.root_level => {
                self.record_surveys(&[Survey::Rise, Survey::Fall], Job { task: Task::Survey as u32, ..on_state });
            }
            Piece::Project(level) => {
                self.push(Kernel::Project, phase, within(&placed.tiles, plan.level(level)), on_state)
            }
            Piece::Judge(_) => self.record_details(),
            Piece::Unpack(cargo, ref cells) => self.record_parcel(cargo, cells.clone(), Task::Evolve),
            Piece::Pack(cargo, ref cells) => self.record_parcel(cargo, cells.clone(), Task::Pack),
        }
    }

    fn record_surveys(&mut self, surveys: &[Survey], job: Job) {
        for &survey in surveys {
            self.push(
                Kernel::Largest,
                Phase::Details,
                self.placed.leaves.clone(),
                Job { argument: survey as u32, ..job },
            );
        }
    }

    fn record_details(&mut self) {
        let on_state = self.reading(Buffer::State);
        self.fill_real_ghosts(Phase::Details, on_state, true);
        let judged = self.plan.level(self.settings.last_judged).end;
        self.push(Kernel::Detail, Phase::Details, within(&self.placed.tiles, 0..judged), on_state);
    }

    fn record_parcel(&mut self, cargo: Cargo, cells: Range<usize>, task: Task) {
        let buffer = if let Cargo::State(buffer) = cargo { buffer } else { Buffer::State };
        let job = Job { task: task as u32, argument: layout::cargo_number(cargo), ..self.reading(buffer) };
        let first = self.placed.cells.start + 2 * cells.start;
        self.push(Kernel::Parcel, Phase::Messages, first..first + cells.len(), job);
    }

    /// Those beside leaves and parents, which prediction reads. Only beside a leaf can a formula be blamed for its result.
    fn fill_real_ghosts(&mut self, phase: Phase, job: Job, finds_faults: bool) {
        let ghosts = &self.placed.ghosts;
        self.push(
            Kernel::Ghost,
            phase,
            ghosts[Kind::Leaf as usize].clone(),
            Job { argument: finds_faults.into(), ..job },
        );
        self.push(Kernel::Ghost, phase, ghosts[Kind::Parent as usize].clone(), job);
    }

    /// Surveys the wave speeds where that is needed, and returns the dispatch that makes a step of them.
    fn record_speeds(&mut self) -> Dispatch {
        // A survey acts as the end of a last stage, whose target is the state.
        let job = Job {
            stage: self.settings.stages().len() as u32 - 1,
            task: if self.has_speeds { Task::SurveyIfRepaired } else { Task::Survey } as u32,
            argument: self.measures_of(self.settings.most_measures),
            ..self.reading(Buffer::Spare)
        };
        let first = self.dispatches.len();
        self.push(Kernel::Stage, Phase::Clock, self.placed.leaves.clone(), job);
        let surveyed = self.dispatches[first..].iter().map(|dispatch| dispatch.workgroups).sum();
        let blocks = self.plan.leaf_cells() / layout::block_cells(self.settings) as u64;
        let programs = &self.settings.programs;
        let [time_high, time_low, time_exponent] = layout::time_words(if programs.any() { self.time } else { 0.0 });
        let job = Job {
            count: blocks as u32,
            end: surveyed,
            most_stages: self.most_stages,
            time_high,
            time_low,
            time_exponent,
            ..job
        };
        Dispatch { kernel: Kernel::Clock, phase: Phase::Clock, job, workgroups: 1, cells: GROUP }
    }

    /// Conduction has been frozen.
    fn record_limits(&mut self) {
        let programs = &self.settings.programs;
        let clock = self.record_speeds();
        if programs.foresees() {
            self.dispatches.push(Dispatch { job: Job { at_start: 1, ..clock.job }, ..clock });
        }
        let on_state = self.reading(Buffer::State);
        if programs.limit_step() {
            self.push(Kernel::Limits, Phase::Clock, self.placed.leaves.clone(), on_state);
        }
        if programs.sides.is_some() {
            let ghosts = self.placed.ghosts[Kind::Leaf as usize].clone();
            self.push(Kernel::Ghost, Phase::Clock, ghosts, Job { task: Task::Foresee as u32, ..on_state });
        }
        if self.settings.conducts() {
            self.push(
                Kernel::Conduct,
                Phase::Clock,
                self.placed.leaves.clone(),
                Job { task: Task::Survey as u32, ..on_state },
            );
        }
        self.dispatches.push(clock);
    }

    /// Adds the dispatches of a kernel over a list: as many as the device's limit and the watchdog ask for.
    fn push(&mut self, kernel: Kernel, phase: Phase, list: Range<usize>, mut job: Job) {
        let grid = &self.settings.grid;
        let count = list.len();
        let cells = count * grid.tile_cells();
        let block_cells = layout::block_cells(self.settings);
        let (turns, turn_cells) = match kernel {
            Kernel::Stage | Kernel::Predict | Kernel::Conduct => (cells / block_cells, block_cells),
            Kernel::Seam => ((cells / grid.tile).div_ceil(GROUP), GROUP),
            Kernel::Repair | Kernel::Ghost | Kernel::Warm => (cells.div_ceil(GROUP), GROUP),
            Kernel::Project => ((cells / grid.corners()).div_ceil(GROUP), GROUP * grid.corners()),
            Kernel::Detail => (count, grid.tile_cells()),
            Kernel::Largest | Kernel::Measure | Kernel::Limits => (survey_groups(cells), GROUP * TURNS),
            Kernel::Clock => (1, GROUP),
            Kernel::Parcel | Kernel::Probe => (count.div_ceil(GROUP), GROUP),
            Kernel::Rows => ((count * row_length(grid.dims)).div_ceil(GROUP), GROUP),
        };
        let is_rare = kernel == Kernel::Repair || (kernel == Kernel::Stage && job.task != Task::Evolve as u32);
        let most = self.most_workgroups.min(SUBMISSION_CELLS / turn_cells);
        job = Job { list: list.start as u32, count: count as u32, exponent_bits: f32::INFINITY.to_bits(), ..job };
        for first in (0..turns).step_by(most) {
            let share = (turns - first).min(most);
            let workgroups = if is_rare { share.min(FEW_WORKGROUPS) } else { share } as u32;
            job = Job { first: first as u32, end: (first + share) as u32, stride: workgroups, ..job };
            self.dispatches.push(Dispatch { kernel, phase, job, workgroups, cells: share * turn_cells });
            if kernel == Kernel::Stage {
                // Each workgroup leaves one speed.
                job.argument += workgroups;
            }
        }
    }
}
