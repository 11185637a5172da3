//! Filling a window from a box of tiles and the tiles around it.

use super::jobs::{Context, Tiles, member_at};
use super::prefetch::{Line, add_lines};
use super::tile::{Tile, TileLayout};
use super::vector::{MOST_LANES, Vector};
use super::window::Window;
use crate::grid::Grid;
use crate::physics::image::Image;
use crate::physics::lanes::Real;
use crate::physics::state::{State, each_variable};
use crate::plan::{NO_SLOT, Plan, SLOT_BITS, direction, row_length};
use std::ops::Range;

/// A tile that some cells of a window come from: the one a step away from a member of the box.
struct Origin<R> {
    member: usize,
    step: [i32; 3],
    direction: usize,
    /// By the axes on which the step leaves the domain.
    images: Vec<Image<R>>,
}

/// Cells of one origin that are loaded together.
struct Patch {
    origin: usize,
    /// The index in the window, and that in the tile.
    cells: Vec<(u32, u32)>,
    /// The same cells of the tile, as unbroken runs.
    runs: Vec<Range<usize>>,
}

/// The cells of a window that a kernel needs, in layers that are loaded one at a time.
pub struct Gather<R> {
    origins: Vec<Origin<R>>,
    layers: Vec<Vec<Patch>>,
}

/// An origin's tile in each lane.
#[derive(Clone, Copy)]
pub struct Located<'a, R> {
    tiles: Tiles<'a, R>,
    /// A bit for each axis on which the lane's link leaves the domain.
    crossed: [u8; MOST_LANES],
}

impl<R> Located<'_, R> {
    #[inline(always)]
    pub fn addresses<V: Vector>(&self, addresses: &mut [usize; MOST_LANES]) {
        for (address, tile) in addresses[..V::WIDTH].iter_mut().zip(&self.tiles) {
            *address = tile.as_ptr().addr();
        }
    }
}

/// What a kernel does with the cells that are loaded.
pub trait Sink<V> {
    /// Takes the cell for the window's `index`. It `is_own` if it lies in the box.
    fn put(&mut self, index: usize, state: State<V>, is_own: bool);
}

/// A window of conserved states.
impl<V> Sink<V> for Vec<State<V>> {
    #[inline(always)]
    fn put(&mut self, index: usize, state: State<V>, _: bool) {
        self[index] = state;
    }
}

impl<R: Real> Gather<R> {
    /// For a box of `span` tiles. `layer_of` gives the layer of each cell that is needed.
    pub fn new(grid: &Grid, window: &Window, span: [i32; 3], layer_of: impl Fn([i32; 3]) -> Option<usize>) -> Self {
        let tile = grid.tile as i32;
        let mut gather = Self { origins: Vec::new(), layers: Vec::new() };
        for at in window.positions() {
            let Some(layer) = layer_of(at) else { continue };
            let origin = gather.origin(grid, span, at.map(|i| i.div_euclid(tile)));
            gather.layers.resize_with(gather.layers.len().max(layer + 1), Vec::new);
            let patches = &mut gather.layers[layer];
            let found = patches.iter().position(|patch| patch.origin == origin).unwrap_or_else(|| {
                patches.push(Patch { origin, cells: Vec::new(), runs: Vec::new() });
                patches.len() - 1
            });
            let cell = at.iter().rev().fold(0, |index, i| index * tile + i.rem_euclid(tile)) as usize;
            patches[found].cells.push((window.index(at) as u32, cell as u32));
            match patches[found].runs.last_mut() {
                Some(run) if run.end == cell => run.end += 1,
                _ => patches[found].runs.push(cell..cell + 1),
            }
        }
        gather
    }

    /// For one tile, in one layer.
    pub fn single(grid: &Grid, window: &Window, needed: impl Fn([i32; 3]) -> bool) -> Self {
        Self::new(grid, window, [1; 3], |at| needed(at).then_some(0))
    }

    /// The number of the origin for the tile at `place` from the box's first.
    fn origin(&mut self, grid: &Grid, span: [i32; 3], place: [i32; 3]) -> usize {
        let nearest: [i32; 3] = std::array::from_fn(|axis| place[axis].clamp(0, span[axis] - 1));
        let member = member_at(span, nearest);
        let step = std::array::from_fn(|axis| place[axis] - nearest[axis]);
        self.origins.iter().position(|origin| (origin.member, origin.step) == (member, step)).unwrap_or_else(|| {
            let images = (0..grid.corners() as u32).map(|crossed| Image::new(grid, step, crossed)).collect();
            self.origins.push(Origin { member, step, direction: direction(grid.dims, step), images });
            self.origins.len() - 1
        })
    }

    /// Finds the origins' tiles. `slot` gives that of a lane's member.
    #[inline(always)]
    pub fn locate<'a, V: Vector<Scalar = R>>(
        &self,
        context: &Context<'a, V>,
        slot: impl Fn(usize, usize) -> u32,
        located: &mut Vec<Located<'a, R>>,
    ) {
        located.resize(self.origins.len(), Located { tiles: [&[]; MOST_LANES], crossed: [0; MOST_LANES] });
        let Context { plan, source, .. } = *context;
        let row_length = row_length(plan.grid.dims);
        for (origin, found) in self.origins.iter().zip(located) {
            let links = &plan.table[origin.direction..];
            for lane in 0..V::WIDTH {
                let link = links[slot(lane, origin.member) as usize * row_length];
                found.tiles[lane] = &source[(link & NO_SLOT) as usize];
                found.crossed[lane] = (link >> SLOT_BITS) as u8;
            }
        }
    }

    /// Hands the conserved states of one layer to `sink`.
    #[inline(always)]
    pub fn load<V: Vector<Scalar = R>>(&self, zero: V, located: &[Located<R>], layer: usize, sink: &mut impl Sink<V>) {
        self.load_part(zero, located, layer, 0, sink);
    }

    /// The same for the part of the tiles that starts at `first`.
    #[inline(always)]
    pub fn load_part<V: Vector<Scalar = R>>(
        &self,
        zero: V,
        located: &[Located<R>],
        layer: usize,
        first: usize,
        sink: &mut impl Sink<V>,
    ) {
        for patch in &self.layers[layer] {
            let origin = &self.origins[patch.origin];
            let found = &located[patch.origin];
            // One length for all lets the compiler check an index once.
            let mut tiles = [&[][..]; MOST_LANES];
            for (tile, found_tile) in tiles.iter_mut().zip(&found.tiles).take(V::WIDTH) {
                *tile = &found_tile[first..found.tiles[0].len()];
            }
            if found.crossed == [0; MOST_LANES] {
                let is_own = origin.step == [0; 3];
                for &(to, from) in &patch.cells {
                    sink.put(to as usize, zero.gather(|lane| &tiles[lane][from as usize]), is_own);
                }
            } else {
                let image = |lane: usize| &origin.images[usize::from(found.crossed[lane])];
                let signs = zero.gather(|lane| &image(lane).signs);
                for &(to, from) in &patch.cells {
                    let state = zero.gather(|lane| &tiles[lane][image(lane).cell(from)]);
                    sink.put(to as usize, each_variable!(v => state[v] * signs[v]), false);
                }
            }
        }
    }

    /// Hands `put` each tracer's amount in each cell of a layer: with the window's index, the tracer, and whether the cell is the box's own.
    #[inline(always)]
    pub fn load_amounts<V: Vector<Scalar = R>>(
        &self,
        zero: V,
        located: &[Located<R>],
        layer: usize,
        layout: &TileLayout,
        mut put: impl FnMut(usize, usize, V, bool),
    ) {
        for patch in &self.layers[layer] {
            let origin = &self.origins[patch.origin];
            let found = &located[patch.origin];
            let mut amounts = [&[][..]; MOST_LANES];
            for (amounts, tile) in amounts.iter_mut().zip(&found.tiles).take(V::WIDTH) {
                *amounts = layout.amounts(tile);
            }
            let is_inside = found.crossed == [0; MOST_LANES];
            for tracer in 0..layout.tracers {
                for &(to, from) in &patch.cells {
                    let image = |lane: usize| origin.images[usize::from(found.crossed[lane])].cell(from);
                    let amount = if is_inside {
                        zero.by_lane(|lane| amounts[lane][from as usize * layout.tracers + tracer].into())
                    } else {
                        zero.by_lane(|lane| amounts[lane][image(lane) * layout.tracers + tracer].into())
                    };
                    put(to as usize, tracer, amount, origin.step == [0; 3]);
                }
            }
        }
    }

    /// Shows `visit` each cell of a window around one tile: its index there, its tile, and its cell in that.
    #[inline(always)]
    pub fn visit_one(
        &self,
        plan: &Plan,
        source: &[Tile<R>],
        slot: u32,
        mut visit: impl FnMut(usize, &[State<R>], usize),
    ) {
        for patch in &self.layers[0] {
            let origin = &self.origins[patch.origin];
            let link = plan.link(slot, origin.direction);
            let image = &origin.images[(link >> SLOT_BITS) as usize];
            for &(to, from) in &patch.cells {
                visit(to as usize, &source[(link & NO_SLOT) as usize], image.cell(from));
            }
        }
    }

    /// Fills a window around one tile, a cell at a time.
    #[inline(always)]
    pub fn load_one(&self, plan: &Plan, source: &[Tile<R>], slot: u32, window: &mut [State<R>]) {
        let row = plan.row(slot);
        for patch in &self.layers[0] {
            let origin = &self.origins[patch.origin];
            let link = row[origin.direction];
            let tile = &source[(link & NO_SLOT) as usize];
            if link < NO_SLOT {
                for &(to, from) in &patch.cells {
                    window[to as usize] = tile[from as usize];
                }
            } else {
                let image = &origin.images[(link >> SLOT_BITS) as usize];
                for &(to, from) in &patch.cells {
                    window[to as usize] = each_variable!(v => tile[image.cell(from)][v] * image.signs[v]);
                }
            }
        }
    }

    pub fn origins(&self) -> usize {
        self.origins.len()
    }

    /// Adds the cache lines of a layer. Its origins' tiles are numbered from `first`.
    pub fn add_lines(&self, layout: &TileLayout, layer: usize, first: usize, lines: &mut Vec<Line>) {
        for patch in &self.layers[layer] {
            for bytes in patch.runs.iter().flat_map(|run| layout.bytes::<R>(run.clone(), true)) {
                add_lines(lines, first + patch.origin, bytes);
            }
        }
    }

    /// Asks for the cells that a later load reads around a box with these members.
    ///
    /// The processor cannot foresee so many short runs of memory, and would wait for each.
    #[inline(always)]
    pub fn prefetch<V: Vector<Scalar = R>>(&self, context: &Context<V>, members: &[u32]) {
        for patch in self.layers.iter().flatten() {
            let origin = &self.origins[patch.origin];
            let tile =
                &context.source[(context.plan.link(members[origin.member], origin.direction) & NO_SLOT) as usize];
            for run in &patch.runs {
                context.zero.prefetch(tile.get(run.clone()).unwrap_or_default());
            }
        }
    }
}
