//! The details of whole tiles.

use super::gather::{Gather, Located};
use super::jobs::{Context, Kernel, Slots, Tiles};
use super::levels::{Coarse, Levels};
use super::tile::{TileLayout, WholeCell};
use super::vector::Vector;
use super::window::Window;
use crate::physics::background::total;
use crate::physics::detail::{Groups, LARGEST_RATIO, local_ratio_squared, ratio_squared, weight_in_background};
use crate::physics::predict::children;
use crate::physics::project::project;
use crate::physics::state::{ENERGY, PSI, RHO, State, VARIABLES, each_variable};
use crate::plan::{Place, Strips};
use half::f16;

/// Finds, for each corner block of each tile, the largest ratio of a detail to its limit.
///
/// A lane has a family of siblings, or one root.
pub struct Detail<'a, V: Vector> {
    pub context: Context<'a, V>,
    pub levels: &'a Levels<V::Scalar>,
    /// By level. For a local scale, the first three are the threshold, the most scale and the least detail instead.
    pub inverse_limits: &'a [Groups<V::Scalar>],
}

/// The coarser cells around a tile.
pub struct Coarser<'a, V: Vector> {
    states: Vec<State<V>>,
    /// These two serve tracers alone.
    backgrounds: Vec<State<V>>,
    concentrations: Vec<State<V>>,
    located: Vec<Located<'a, V::Scalar>>,
}

impl<'a, V: Vector> Kernel<V> for Detail<'a, V> {
    type Result = f16;
    type Scratch = Coarser<'a, V>;

    fn scratch(&self) -> Self::Scratch {
        let states = self.window().cells(self.context.zero);
        let of_tracers = if self.context.settings.tracers.is_empty() { Vec::new() } else { states.clone() };
        Coarser { states, backgrounds: of_tracers.clone(), concentrations: of_tracers, located: Vec::new() }
    }

    #[inline(always)]
    fn run(&self, coarser: &mut Self::Scratch, slots: &Slots, ratios: &mut [f16]) {
        let context = &self.context;
        let plan = context.plan;
        let corners = plan.grid.corners();
        let mut limits = [context.zero; 6];
        for (group, limit) in limits.iter_mut().enumerate() {
            let level = |lane: usize| usize::from(plan.key(slots.get(lane, 0)).level);
            *limit = context.zero.by_lane(|lane| self.inverse_limits[level(lane)][group].into());
        }
        for member in 0..slots.members {
            if slots.members == 1 {
                self.project_roots(slots, coarser);
            } else {
                let gather = &self.levels.cells(member, Strips::WHOLE).gather;
                gather.locate(context, |lane, _| plan.parent(slots.get(lane, 0)), &mut coarser.located);
                gather.load(context.zero, &coarser.located, 0, &mut coarser.states);
                if !coarser.concentrations.is_empty() {
                    self.load_concentrations(gather, coarser);
                }
            }
            for next in slots.next().chunks(slots.members) {
                context.zero.prefetch(&context.source[next[member] as usize]);
            }
            let largest = match corners {
                2 => self.largest_ratios::<2>(slots, member, coarser, &limits),
                4 => self.largest_ratios::<4>(slots, member, coarser, &limits),
                _ => self.largest_ratios::<8>(slots, member, coarser, &limits),
            };
            for (block, largest) in largest.iter().enumerate().take(corners) {
                let largest = largest.sqrt().min(context.zero.splat(LARGEST_RATIO));
                for (ratios, &ratio) in ratios.chunks_mut(slots.members * corners).zip(largest.lanes()) {
                    ratios[member * corners + block] = f16::from_f32(ratio.into() as f32);
                }
            }
        }
    }
}

impl<V: Vector> Detail<'_, V> {
    fn window(&self) -> Window {
        Window::around_corner(&self.context.plan.grid, 0)
    }

    /// Their squares, by corner block.
    #[inline(always)]
    fn largest_ratios<const CORNERS: usize>(
        &self,
        slots: &Slots,
        member: usize,
        coarser: &Coarser<V>,
        limits: &Groups<V>,
    ) -> [V; 8] {
        let zero = self.context.zero;
        let plan = self.context.plan;
        let tiles = self.context.tiles(slots, member);
        let row = plan.grid.tile / 2 + 2;
        let window = &coarser.states;
        let is_local = self.context.settings.is_local;
        let mut largest = [zero; 8];
        for coarse in &self.levels.cells(0, Strips::WHOLE).predicted {
            let mut predicted = [[zero; VARIABLES]; CORNERS];
            // ψ has no details.
            for v in 0..PSI {
                let found = children::<V, CORNERS>(|at| window[at][v], coarse.in_window, row);
                for corner in 0..CORNERS {
                    predicted[corner][v] = found[corner];
                }
            }
            if self.context.settings.follows_pressure() {
                self.restore_energy(&tiles, coarse, window[coarse.in_window][ENERGY], &mut predicted);
            }
            let at = plan.position(coarse.first_child);
            let block: usize = (0..3).map(|axis| usize::from(2 * at[axis] as usize >= plan.grid.tile) << axis).sum();
            if !coarser.concentrations.is_empty() {
                largest[block] = largest[block].max(self.of_tracers::<CORNERS>(slots, &tiles, coarser, coarse));
            }
            if is_local {
                largest[block] = largest[block].max(self.locally(&tiles, &predicted, coarse, limits));
                continue;
            }
            for (child, offset) in predicted.iter().zip(self.levels.siblings) {
                let actual = zero.gather(|lane| &tiles[lane][coarse.first_child + offset]);
                largest[block] = largest[block].max(ratio_squared(&actual, child, limits, CORNERS.ilog2() as usize));
            }
        }
        largest
    }

    /// A parent that keeps its children's heat lacks some of their energy, which is no detail.
    #[inline(never)]
    fn restore_energy(&self, tiles: &Tiles<V::Scalar>, coarse: &Coarse, of_parent: V, predicted: &mut [State<V>]) {
        let zero = self.context.zero;
        zero.vectorized(
            #[inline(always)]
            || {
                let mean = project(
                    self.context.plan.grid.dims,
                    #[inline(always)]
                    |corner| {
                        zero.by_lane(|lane| {
                            tiles[lane][coarse.first_child + self.levels.siblings[corner]][ENERGY].into()
                        })
                    },
                );
                for child in predicted {
                    child[ENERGY] = child[ENERGY] + (mean - of_parent);
                }
            },
        );
    }

    /// The largest square among the children of one cell, each against its own state.
    #[inline(never)]
    fn locally(&self, tiles: &Tiles<V::Scalar>, predicted: &[State<V>], coarse: &Coarse, limits: &Groups<V>) -> V {
        let Context { zero, settings, .. } = self.context;
        let layout = TileLayout::of(settings);
        zero.vectorized(
            #[inline(always)]
            || {
                let gas = settings.gas(zero);
                let mut largest = zero;
                for (child, offset) in predicted.iter().zip(self.levels.siblings) {
                    let cell = coarse.first_child + offset;
                    let actual = zero.gather(|lane| &tiles[lane][cell]);
                    let background = match layout.background {
                        Some(first) => zero.gather(|lane| &tiles[lane][first + cell]),
                        None => [zero; VARIABLES],
                    };
                    let w = total(&gas.deviation(&actual, &background), &background);
                    let detail = each_variable!(v => actual[v] - child[v]);
                    let mut most_scale = limits[1];
                    if settings.varies_locally() {
                        most_scale = most_scale / weight_in_background(&background, settings.background_sizes[ENERGY]);
                    }
                    let limits = [limits[0] * most_scale.min(zero.splat(1.0)), limits[2]];
                    largest = largest.max(local_ratio_squared(&detail, &w, [&actual, &background], &gas, limits));
                }
                largest
            },
        )
    }

    /// The same of their concentrations, each against its tracer's range.
    #[inline(always)]
    fn of_tracers<const CORNERS: usize>(
        &self,
        slots: &Slots,
        tiles: &Tiles<V::Scalar>,
        coarser: &Coarser<V>,
        coarse: &Coarse,
    ) -> V {
        let Context { zero, settings, plan, .. } = self.context;
        let layout = TileLayout::of(settings);
        let threshold = zero.by_lane(|lane| settings.levels[usize::from(plan.key(slots.get(lane, 0)).level)].threshold);
        let mut largest = zero;
        for (number, tracer) in settings.tracers.iter().enumerate() {
            let limit = threshold.times(tracer.scale).max(zero.splat(tracer.least_detail));
            let predicted = children::<V, CORNERS>(
                |at| coarser.concentrations[at][number],
                coarse.in_window,
                plan.grid.tile / 2 + 2,
            );
            for (&child, offset) in predicted.iter().zip(self.levels.siblings) {
                let cell = coarse.first_child + offset;
                let rho =
                    zero.by_lane(|lane| (layout.background_in(tiles[lane], cell)[RHO] + tiles[lane][cell][RHO]).into());
                let amount = zero.by_lane(|lane| layout.amounts(tiles[lane])[cell * layout.tracers + number].into());
                let ratio = (amount - rho * child) / (rho * limit);
                largest = largest.max(ratio * ratio);
            }
        }
        largest
    }

    #[inline(always)]
    fn load_concentrations(
        &self,
        gather: &Gather<V::Scalar>,
        Coarser { states, backgrounds, concentrations, located }: &mut Coarser<V>,
    ) {
        let zero = self.context.zero;
        let layout = TileLayout::of(self.context.settings);
        if let Some(first) = layout.background {
            gather.load_part(zero, located, 0, first, backgrounds);
        }
        gather.load_amounts(
            zero,
            located,
            0,
            &layout,
            #[inline(always)]
            |index, tracer, amount, _| {
                concentrations[index][tracer] = amount / (backgrounds[index][RHO] + states[index][RHO]);
            },
        );
    }

    /// Roots have no parents, so the coarser cells around them are projected here.
    #[inline(never)]
    fn project_roots(&self, slots: &Slots, coarser: &mut Coarser<V>) {
        let Context { plan, settings, source, .. } = self.context;
        let layout = TileLayout::of(settings);
        for (index, at) in self.window().positions().enumerate() {
            for lane in 0..slots.lanes {
                let slot = slots.get(lane, 0);
                let place =
                    |corner: usize| Place { slot, at: std::array::from_fn(|a| 2 * at[a] + (corner as i32 >> a & 1)) };
                let mean = |part: fn(WholeCell<V::Scalar>) -> State<V::Scalar>| {
                    project(plan.grid.dims, |corner| part(layout.fetch(plan, source, place(corner))))
                };
                let state = mean(|cell| cell.stored);
                V::set_lane(&mut coarser.states[index], lane, &state);
                if let Some(concentrations) = coarser.concentrations.get_mut(index) {
                    let rho = mean(|cell| cell.background)[RHO] + state[RHO];
                    V::set_lane(concentrations, lane, &mean(|cell| cell.amounts).map(|amount| amount / rho));
                }
            }
        }
    }
}
