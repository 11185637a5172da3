//! One stage of a step on the leaves.
//!
//! A box of leaves streams through a few rows of memory. Each row is reconstructed once, which completes the faces
//! between it and the rows behind it. A cell gains its fluxes in the order x, y, z, and is then stored.

use super::adiabatic::gain_flow;
use super::diffusion::{Diffusion, FaceRow};
use super::faces::{Behind, Fluxes, Solver};
use super::finish::{FinishedRow, Finisher};
use super::gather::Located;
use super::intake::{Layer, OwnCells, Pressures, WindowCells};
use super::jobs::{Kernel, Slots};
use super::profiles::Profiles;
use super::row::CellRow;
use super::scheme::{Scheme, StageContext};
use super::seam::SeamFluxes;
use super::shapes::{Row, Shape};
use super::store::{Store, Written};
use super::vector::{MOST_LANES, Vector};
use super::window::RING;
use crate::physics::background::work_of_current;
use crate::physics::block::Block;
use crate::physics::state::{ENERGY, State, VARIABLES, each_variable, face_frame};
use crate::plan::{Base, NO_SLOT};

pub struct Update<'a, V: Vector> {
    pub step: StageContext<'a, V>,
    /// By the kind of pack.
    pub shapes: &'a [Shape<V::Scalar>],
    pub seams: &'a SeamFluxes<V::Scalar>,
    pub damping: f64,
}

/// The rows that a box of one shape streams through.
pub struct Stream<'a, V: Vector> {
    located: Vec<Located<'a, V::Scalar>>,
    /// The same for the pack that follows, and its first slot.
    located_next: (Vec<Located<'a, V::Scalar>>, u32),
    window: Ring<V>,
    profiles: Profiles<V>,
    solver: Solver<'a, V>,
    /// The fluxes across x of the latest row, which wait for those across y.
    across_x: Fluxes<V>,
    fluxes: Fluxes<V>,
    /// The row behind along y, then each row of the layer behind along z; with the fluxes through their lower faces.
    behind: Vec<(Behind<V>, Fluxes<V>)>,
    diffusion: Option<Diffusion<V>>,
    /// None in a plain run.
    finisher: Option<Finisher<V>>,
    store: Store<V>,
}

/// The layers of the window.
struct Ring<V> {
    cells: WindowCells<V>,
    /// The box's own cells, on their way to the new state.
    next: OwnCells<V>,
    /// By layer, the newest first.
    pressures: [Pressures<V>; RING],
}

impl<V: Vector> Ring<V> {
    #[inline(always)]
    fn may_hold_shock(&self) -> bool {
        let [a, b, c] = self.pressures;
        a.join(b).join(c).may_hold_shock()
    }
}

impl<'a, V: Vector> Kernel<V> for Update<'a, V> {
    /// One for each tile.
    type Result = Written<V::Scalar>;
    type Scratch = [Option<Stream<'a, V>>; 3];

    fn scratch(&self) -> Self::Scratch {
        [None, None, None]
    }

    #[inline(always)]
    fn run(&self, streams: &mut Self::Scratch, slots: &Slots, results: &mut [Written<V::Scalar>]) {
        let context = &self.step.context;
        let dims = context.plan.grid.dims;
        let shape = &self.shapes[slots.kind];
        let stream = streams[slots.kind].get_or_insert_with(|| self.stream(shape));
        let scheme = self.step.scheme(slots);
        let finer = self.seams.find(context.plan, slots, shape);
        self.locate(shape, slots, results, stream);
        stream.window.pressures = [Pressures::none(context.zero); RING];
        stream.store.begin(context.zero);

        for row in &shape.rows {
            if !row.loads.is_empty() {
                stream.solver.prefetch.start(context.zero, &row.lines);
            }
            for layer in row.loads.clone() {
                self.load(shape, layer, stream);
            }
            let Stream { window, profiles, solver, across_x, fluxes, behind, diffusion, finisher, store, .. } = stream;
            let block = Block { cells: &window.cells.primitive, steps: row.steps, dims };
            let cells = shape.extent[0] as usize;
            let may_hold_shock = context.settings.shock_fix && window.may_hold_shock();
            let Row { first, at, beyond, .. } = *row;
            let cell_row = CellRow {
                window: &window.cells,
                block,
                first,
                at,
                along: 0,
                cells,
                only_across: beyond,
                may_hold_shock,
            };
            if self.step.stage.has_waves {
                profiles.reconstruct(&scheme, &cell_row);
            }
            let faces = |axis: usize| FaceRow { above: &cell_row, axis, slots, span: shape.span };
            let next = &mut window.next;
            // The row whose last faces have just been solved.
            let mut done = None;

            for axis in (1..dims).filter(|&axis| beyond.is_none_or(|beyond| beyond == axis)) {
                let (behind, fluxes_behind) = &mut behind[if axis == 1 { 0 } else { 1 + at[1] as usize }];
                if at[axis] >= 0 {
                    if self.step.stage.has_waves {
                        solver.between(&scheme, &cell_row, axis, (behind, profiles), fluxes);
                    }
                    if let Some(diffusion) = diffusion {
                        diffusion.add(&self.step, &scheme, faces(axis), fluxes);
                    }
                    if at[axis] == 0 || beyond.is_some() {
                        finer.replace(context.zero, 2 * axis + usize::from(at[axis] > 0), at, fluxes, 0..cells);
                    }
                    if at[axis] > 0 {
                        let below = cell_row.behind(axis);
                        let states = &mut next.states[below.first..][..cells];
                        if axis == 1 {
                            gain_in_plane(
                                scheme.ratios,
                                &across_x.of_state,
                                [&fluxes_behind.of_state, &fluxes.of_state],
                                states,
                            );
                        } else {
                            gain(scheme.ratios, 2, &fluxes_behind.of_state, &fluxes.of_state, states);
                        }
                        if finisher.is_some() {
                            if axis == 1 {
                                gain_the_rest(&scheme, &below, 0, [across_x; 2], next);
                            }
                            gain_the_rest(&scheme, &below, axis, [fluxes_behind, fluxes], next);
                        }
                        done = (axis == dims - 1).then_some((below.first, below.at));
                    }
                    std::mem::swap(fluxes, fluxes_behind);
                }
                behind.keep(profiles, axis);
            }

            if beyond.is_none() {
                if self.step.stage.has_waves {
                    solver.within(&scheme, &cell_row, profiles, across_x);
                }
                if let Some(diffusion) = diffusion {
                    diffusion.add(&self.step, &scheme, faces(0), across_x);
                }
                finer.replace(context.zero, 0, at, across_x, 0..1);
                finer.replace(context.zero, 1, at, across_x, cells..cells + 1);
                let states = self.start_of(row, &mut next.states, cells);
                if dims == 1 {
                    gain(scheme.ratios, 0, &across_x.of_state, &across_x.of_state[1..], states);
                    gain_the_rest(&scheme, &cell_row, 0, [across_x; 2], next);
                    done = Some((first, at));
                }
            }

            match (done, finisher) {
                (None, _) => {}
                (Some((first, at)), None) => {
                    store.row(self, shape.span, at, &mut next.states[first..][..cells], results)
                }
                (Some((first, at)), Some(finisher)) => {
                    let row = FinishedRow { cells: CellRow { first, at, ..cell_row }, slots, span: shape.span };
                    finisher.row(self, &scheme, &row, next, store, results);
                }
            }
        }
        stream.solver.prefetch.start(context.zero, &[]);
        stream.store.finish(slots.members, results);
    }
}

impl<'a, V: Vector> Update<'a, V> {
    fn stream(&self, shape: &Shape<V::Scalar>) -> Stream<'a, V> {
        let zero = self.step.context.zero;
        let settings = self.step.context.settings;
        let grid = &settings.grid;
        let cells = shape.extent[0] as usize;
        let fluxes = Fluxes::new(zero, settings, cells);
        let rows_behind = [0, 1, 1 + shape.extent[1]][grid.dims - 1];
        Stream {
            located: Vec::new(),
            located_next: (Vec::new(), NO_SLOT),
            window: Ring {
                cells: WindowCells::new(zero, settings, &shape.window),
                next: OwnCells::new(zero, settings, &shape.window),
                pressures: [Pressures::none(zero); RING],
            },
            profiles: Profiles::new(zero, settings, cells),
            solver: Solver::new(zero, cells),
            behind: (0..rows_behind).map(|_| (Behind::new(zero, settings, cells), fluxes.clone())).collect(),
            across_x: Fluxes::new(zero, settings, cells + 1),
            fluxes,
            diffusion: Diffusion::new(&self.step, cells + 1),
            finisher: Finisher::new(zero, settings, cells),
            store: Store::new(zero, grid.tile),
        }
    }

    #[inline(never)]
    fn load(&self, shape: &Shape<V::Scalar>, number: usize, Stream { located, window, .. }: &mut Stream<V>) {
        let context = &self.step.context;
        context.zero.vectorized(
            #[inline(always)]
            || {
                let layer = Layer { gather: &shape.gather, located, number };
                let pressures = window.cells.load(context, layer, Some(&mut window.next));
                window.pressures = [pressures, window.pressures[0], window.pressures[1]];
            },
        );
    }

    /// What the row's fluxes are added to. The target's own state is added only when the row is stored.
    #[inline(always)]
    fn start_of<'b>(&self, row: &Row, next: &'b mut [State<V>], cells: usize) -> &'b mut [State<V>] {
        let next = &mut next[row.first..][..cells];
        if self.step.stage.base == Base::Target {
            next.fill([self.step.context.zero; VARIABLES]);
        }
        next
    }

    /// Tells the solver where the tiles are that it will ask for, and finds those of this pack.
    #[inline(always)]
    fn locate(
        &self,
        shape: &Shape<V::Scalar>,
        slots: &Slots,
        results: &[Written<V::Scalar>],
        stream: &mut Stream<'a, V>,
    ) {
        let context = &self.step.context;
        let origins = shape.gather.origins();
        let tiles = &mut stream.solver.prefetch.tiles;
        tiles.resize(2 * origins + slots.members, [0; MOST_LANES]);
        let (located_next, first_slot) = &mut stream.located_next;
        if *first_slot == slots.get(0, 0) {
            std::mem::swap(&mut stream.located, located_next);
        } else {
            shape.gather.locate(context, |lane, member| slots.get(lane, member), &mut stream.located);
        }
        let following = slots.following();
        shape.gather.locate(context, |lane, member| following.get(lane, member), located_next);
        *first_slot = following.get(0, 0);
        for (first, located) in [(0, &stream.located), (origins + slots.members, located_next)] {
            tiles[first..].iter_mut().zip(located).for_each(|(tile, located)| located.addresses::<V>(tile));
        }
        for (lane, members) in results.chunks_exact(slots.members).enumerate() {
            for (member, written) in members.iter().enumerate() {
                tiles[origins + member][lane] = written.tile.as_ptr().addr();
            }
        }
    }
}

/// What flows into a cell across `axis`, from the fluxes through its two faces.
#[inline(always)]
fn inflow<V: Vector>(ratios: &[V; 3], axis: usize, lower: &State<V>, upper: &State<V>) -> State<V> {
    // From the faces' frame back to the mesh's.
    let frame = face_frame(3 - axis);
    each_variable!(v => ratios[axis] * (lower[frame[v]] - upper[frame[v]]))
}

/// Adds the inflow across one axis to a row of cells.
#[inline(always)]
fn gain<V: Vector>(ratios: [V; 3], axis: usize, lower: &[State<V>], upper: &[State<V>], next: &mut [State<V>]) {
    for ((next, lower), upper) in next.iter_mut().zip(lower).zip(upper) {
        let inflow = inflow(&ratios, axis, lower, upper);
        *next = each_variable!(v => next[v] + inflow[v]);
    }
}

/// The same across x and y in one go.
#[inline(always)]
fn gain_in_plane<V: Vector>(
    ratios: [V; 3],
    across_x: &[State<V>],
    [lower, upper]: [&[State<V>]; 2],
    next: &mut [State<V>],
) {
    let across_x = &across_x[..=next.len()];
    for (cell, ((next, lower), upper)) in next.iter_mut().zip(lower).zip(upper).enumerate() {
        let along_x = inflow(&ratios, 0, &across_x[cell], &across_x[cell + 1]);
        let along_y = inflow(&ratios, 1, lower, upper);
        *next = each_variable!(v => next[v] + along_x[v] + along_y[v]);
    }
}

/// What else the fluxes across `axis` give a row: its tracers, the flow of its gas, and the work of a background's current.
///
/// Across x, both rows of fluxes are the same one.
#[inline(always)]
fn gain_the_rest<V: Vector>(
    scheme: &Scheme<V>,
    row: &CellRow<V>,
    axis: usize,
    [lower, upper]: [&Fluxes<V>; 2],
    next: &mut OwnCells<V>,
) {
    let ahead = usize::from(axis == 0);
    for tracer in 0..scheme.settings.tracers.len() {
        let faces = lower.of_tracers.iter().zip(&upper.of_tracers[ahead..]);
        for (amounts, (lower, upper)) in next.amounts[row.first..][..row.cells].iter_mut().zip(faces) {
            amounts[tracer] = amounts[tracer] + scheme.ratios[axis] * (lower[tracer] - upper[tracer]);
        }
    }
    if !next.flows.is_empty() {
        gain_flow(scheme, axis, [lower, upper], &mut next.flows[row.first..][..row.cells]);
    }
    if scheme.settings.background.current {
        for (cell, state) in next.states[row.first..][..row.cells].iter_mut().enumerate() {
            let current = &row.window.currents[row.first + cell];
            let work =
                work_of_current(current, &lower.of_state[cell], &upper.of_state[cell + ahead], axis, row.block.dims);
            state[ENERGY] = state[ENERGY] + scheme.dt * work;
        }
    }
}
