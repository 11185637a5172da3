//! The fluxes between two levels. They are computed on the finer one, and the coarser takes their means.
//!
//! The finer leaves compute the same fluxes again in their own update, to the same bits.

use super::diffusion::{Diffusion, FaceRow};
use super::faces::{Behind, Fluxes, Solver};
use super::gather::{Gather, Located};
use super::intake::{Layer, WindowCells};
use super::jobs::{Kernel, Slots, packs, run_kernel};
use super::profiles::Profiles;
use super::row::CellRow;
use super::scheme::StageContext;
use super::shapes::Shape;
use super::vector::{MOST_LANES, Vector};
use super::window::{Window, cubic, moved};
use crate::grid::HALO;
use crate::physics::block::Block;
use crate::physics::lanes::Real;
use crate::physics::project::project;
use crate::physics::state::{State, VARIABLES, each_variable};
use crate::plan::{Kind, NO_SLOT, Plan, Settings, corner_on_side, face_on_side, side_direction};
use std::ops::Range;

/// The siblings along one side of their parent, and the cells that the faces there read.
struct Wall<R> {
    span: [i32; 3],
    /// The axis that its rows run along, and the one from row to row.
    across: [usize; 2],
    /// The cell above the first face.
    first: [i32; 3],
    window: Window,
    gather: Gather<R>,
}

impl<R: Real> Wall<R> {
    fn new(settings: &Settings, side: usize) -> Self {
        let grid = &settings.grid;
        let axis = side / 2;
        let across = [[1, 2], [0, 2], [0, 1]][axis];
        let span = moved(cubic(grid.dims, 2), axis, -1);
        let first = moved([0; 3], axis, (side % 2 * grid.tile) as i32);

        let mut lower = [-1; 3];
        let mut upper = cubic(grid.dims, 2 * grid.tile + 1);
        lower[axis] = first[axis] - HALO;
        upper[axis] = first[axis] + HALO;
        let window = Window::new(grid.dims, lower, upper, [across[0], across[1], axis]);
        // The faces read what the update of a box would that lay between them and had no thickness.
        let mut extent = cubic(grid.dims, 2 * grid.tile);
        extent[axis] = 0;
        let is_read = |at| settings.is_read(moved(at, axis, -first[axis]), extent).then_some(0);
        Self { span, across, first, window, gather: Gather::new(grid, &window, span, is_read) }
    }
}

/// The mean fluxes through the sides of leaves that finer ones lie across.
pub struct SeamFluxes<R> {
    /// By side.
    walls: Vec<Wall<R>>,
    /// By side: the leaves of each wall that the mesh has.
    leaves: [Vec<u32>; 6],
    /// By a parent's slot and side: where that wall's fluxes start.
    starts: Vec<[u32; 6]>,
    /// In the faces' frame. In a run with tracers, theirs follow each wall's.
    fluxes: Vec<State<R>>,
    /// How many of them a wall has.
    wall_length: usize,
}

impl<R: Real> SeamFluxes<R> {
    pub fn new(settings: &Settings) -> Self {
        let walls = (0..2 * settings.grid.dims).map(|side| Wall::new(settings, side)).collect();
        let faces = settings.grid.tile_cells() / settings.grid.tile;
        let wall_length = if settings.tracers.is_empty() { faces } else { 2 * faces };
        Self { walls, leaves: Default::default(), starts: Vec::new(), fluxes: Vec::new(), wall_length }
    }

    pub fn follow(&mut self, plan: &Plan) {
        let mut start = 0;
        for (side, parents) in plan.lists.seams.iter().enumerate() {
            self.leaves[side].clear();
            for &parent in parents {
                self.starts.resize(self.starts.len().max(parent as usize + 1), [0; 6]);
                self.starts[parent as usize][side] = start as u32;
                start += self.wall_length;
                let leaves = (0..plan.grid.corners() / 2).map(|part| plan.child(parent, corner_on_side(side, part)));
                self.leaves[side].extend(leaves);
            }
        }
        self.fluxes.resize(start, [R::of(0.0); VARIABLES]);
    }

    pub fn compute<V: Vector<Scalar = R>>(&mut self, step: StageContext<V>) {
        let grid = &step.context.plan.grid;
        let members = grid.corners() / 2;
        let mut rest = &mut self.fluxes[..];
        let all = self.leaves.iter().enumerate().flat_map(|(side, leaves)| {
            let faces = leaves.len() / members * self.wall_length;
            packs::<V, _>(side, leaves, members, rest.split_off_mut(..faces).unwrap_or_default())
        });
        run_kernel(step.context.zero, &Seam { step, walls: &self.walls }, all);
    }

    /// Finds the seams around each lane's box of leaves.
    pub fn find(&self, plan: &Plan, slots: &Slots, shape: &Shape<R>) -> Finer<'_, R> {
        let mut finer = Finer {
            fluxes: &self.fluxes,
            tile: plan.grid.tile,
            first_tracers: self.wall_length / 2,
            side_tiles: shape.span[0] as usize,
            starts: [[[0; MOST_LANES]; 4]; 6],
            lanes: [[0; 4]; 6],
        };
        let is_coarse = |&lane: &usize| plan.key(slots.get(lane, 0)).level < plan.finest_level();
        for lane in (0..slots.lanes).filter(is_coarse) {
            for (side, members) in shape.members_by_side.iter().enumerate() {
                for (part, &member) in members.iter().enumerate() {
                    let link = plan.link(slots.get(lane, member), side_direction(plan.grid.dims, side));
                    if link < NO_SLOT && plan.is(link, Kind::Parent) {
                        finer.starts[side][part][lane] = self.starts[link as usize][side ^ 1];
                        finer.lanes[side][part] |= 1 << lane;
                    }
                }
            }
        }
        finer
    }
}

/// The seams of a pack. Both tables are by side, and by the member's place on that side.
pub struct Finer<'a, R> {
    fluxes: &'a [State<R>],
    tile: usize,
    first_tracers: usize,
    /// The tiles along an edge of a box.
    side_tiles: usize,
    starts: [[[u32; MOST_LANES]; 4]; 6],
    /// A bit for each lane with finer leaves there.
    lanes: [[u16; 4]; 6],
}

impl<R: Real> Finer<'_, R> {
    /// Replaces the fluxes through these `faces` on a side of the boxes, where finer leaves lie across. They run along x from `at`.
    #[inline(always)]
    pub fn replace<V: Vector<Scalar = R>>(
        &self,
        zero: V,
        side: usize,
        at: [i32; 3],
        fluxes: &mut Fluxes<V>,
        faces: Range<usize>,
    ) {
        if self.lanes[side] != [0; 4] {
            zero.vectorized(
                #[inline(always)]
                || {
                    self.blend(zero, side, at, 0, &mut fluxes.of_state[faces.clone()]);
                    self.blend(
                        zero,
                        side,
                        at,
                        self.first_tracers,
                        fluxes.of_tracers.get_mut(faces).unwrap_or_default(),
                    );
                },
            );
        }
    }

    #[inline(always)]
    fn blend<V: Vector<Scalar = R>>(
        &self,
        zero: V,
        side: usize,
        mut at: [i32; 3],
        offset: usize,
        fluxes: &mut [State<V>],
    ) {
        for fluxes in fluxes.chunks_mut(self.tile) {
            let part = face_on_side(self.side_tiles, side / 2, at.map(|i| i >> self.tile.ilog2()));
            let first = offset + face_on_side(self.tile, side / 2, at.map(|i| i & (self.tile as i32 - 1)));
            if self.lanes[side][part] != 0 {
                let is_seam = V::mask(zero, self.lanes[side][part].into());
                for (face, flux) in (first..).zip(fluxes) {
                    let mean = zero.gather(|lane| &self.fluxes[self.starts[side][part][lane] as usize + face]);
                    *flux = each_variable!(v => V::select(is_seam, mean[v], flux[v]));
                }
            }
            at[0] += self.tile as i32;
        }
    }
}

struct Seam<'a, V: Vector> {
    step: StageContext<'a, V>,
    walls: &'a [Wall<V::Scalar>],
}

struct Scratch<'a, V: Vector> {
    located: Vec<Located<'a, V::Scalar>>,
    window: WindowCells<V>,
    diffusion: Option<Diffusion<V>>,
    profiles: Profiles<V>,
    behind: Behind<V>,
    solver: Solver<'a, V>,
    /// Of the two rows of faces that a row of the coarser level has, or the one in 2D.
    fluxes: [Fluxes<V>; 2],
}

impl<V: Vector> Seam<'_, V> {
    /// The faces of a wall's row, and its rows.
    fn extent(&self) -> [usize; 2] {
        let grid = &self.step.context.plan.grid;
        [2, 3].map(|least| if grid.dims >= least { 2 * grid.tile } else { 1 })
    }
}

impl<'a, V: Vector> Kernel<V> for Seam<'a, V> {
    /// One for each face of a leaf's side.
    type Result = State<V::Scalar>;
    type Scratch = Scratch<'a, V>;

    fn scratch(&self) -> Scratch<'a, V> {
        let zero = self.step.context.zero;
        let settings = self.step.context.settings;
        let [cells, _] = self.extent();
        Scratch {
            located: Vec::new(),
            window: WindowCells::new(zero, settings, &self.walls[0].window),
            diffusion: Diffusion::new(&self.step, cells),
            profiles: Profiles::new(zero, settings, cells),
            behind: Behind::new(zero, settings, cells),
            solver: Solver::new(zero, cells),
            fluxes: [(); 2].map(|()| Fluxes::new(zero, settings, cells)),
        }
    }

    #[inline(always)]
    fn run(&self, scratch: &mut Scratch<'a, V>, slots: &Slots, means: &mut [State<V::Scalar>]) {
        let Scratch { located, window, diffusion, profiles, behind, solver, fluxes } = scratch;
        let context = &self.step.context;
        let dims = context.plan.grid.dims;
        let wall = &self.walls[slots.kind];
        let axis = slots.kind / 2;
        let scheme = self.step.scheme(slots);

        wall.gather.locate(context, |lane, member| slots.get(lane, member), located);
        let pressures = window.load(context, Layer { gather: &wall.gather, located, number: 0 }, None);
        let may_hold_shock = context.settings.shock_fix && pressures.may_hold_shock();
        for members in slots.next().chunks(slots.members) {
            wall.gather.prefetch(context, members);
        }

        let block = Block { cells: &window.primitive, steps: wall.window.steps(wall.first), dims };
        let [cells, rows] = self.extent();
        let wall_length = means.len() / slots.lanes;
        for row in 0..rows {
            let at = moved(wall.first, wall.across[1], row as i32);
            let first = wall.window.index(at);
            let above = CellRow {
                window,
                block,
                first,
                at,
                along: wall.across[0],
                cells,
                only_across: Some(axis),
                may_hold_shock,
            };
            if self.step.stage.has_waves {
                profiles.reconstruct(&scheme, &above.behind(axis));
                behind.keep(profiles, axis);
                profiles.reconstruct(&scheme, &above);
                solver.between(&scheme, &above, axis, (behind, profiles), &mut fluxes[row % 2]);
            }
            if let Some(diffusion) = diffusion {
                diffusion.add(
                    &self.step,
                    &scheme,
                    FaceRow { above: &above, axis, slots, span: wall.span },
                    &mut fluxes[row % 2],
                );
            }

            if row % 2 == 1 || rows == 1 {
                let [even, odd] = &*fluxes;
                let parts =
                    [(0, [&even.of_state, &odd.of_state]), (wall_length / 2, [&even.of_tracers, &odd.of_tracers])];
                for (offset, fluxes) in parts {
                    for face in 0..fluxes[0].len().div_ceil(2) {
                        let mean = project(
                            dims - 1,
                            #[inline(always)]
                            |part| fluxes[part / 2][2 * face + part % 2],
                        );
                        V::scatter_to_some(&mean, means.chunks_mut(wall_length), offset + row / 2 * cells / 2 + face);
                    }
                }
            }
        }
    }
}
