//! The wave speeds and the bounds of the leaves, and the window that other surveys of them use.

use super::gather::{Gather, Located};
use super::intake::{Layer, OwnCells, WindowCells};
use super::jobs::{Context, Kernel, Slots};
use super::row::CellRow;
use super::tile::TileLayout;
use super::vector::Vector;
use super::window::{Window, cubic};
use crate::grid::{Grid, box_indices};
use crate::physics::background::total;
use crate::physics::block::Block;
use crate::physics::detail::against_background;
use crate::physics::lanes::Real;
use crate::physics::state::{ENERGY, State, VARIABLES, fastest_wave, largest_wave_speed};
use crate::plan::{Bounds, Settings};

/// The largest wave speed of each tile.
pub struct Speed<'a, V: Vector>(pub Context<'a, V>);

impl<V: Vector> Kernel<V> for Speed<'_, V> {
    type Result = f64;
    type Scratch = ();

    fn scratch(&self) {}

    #[inline(always)]
    fn run(&self, _: &mut (), slots: &Slots, speeds: &mut [f64]) {
        let zero = self.0.zero;
        let settings = self.0.settings;
        let tiles = self.0.tiles(slots, 0);
        let mut speed = zero;
        let layout = TileLayout::of(settings);
        let gas = settings.gas(zero);
        let is_plain = settings.is_plain();
        for cell in 0..layout.cells {
            let state = zero.gather(|lane| &tiles[lane][cell]);
            if is_plain {
                speed = speed.max(largest_wave_speed(&state, gas.gamma, settings.grid.dims));
                continue;
            }
            let background = match layout.background {
                Some(first) => zero.gather(|lane| &tiles[lane][first + cell]),
                None => [zero; VARIABLES],
            };
            speed = speed.max(fastest_wave(
                &total(&gas.deviation(&state, &background), &background),
                gas.gamma,
                settings.grid.dims,
            ));
        }
        for (result, &speed) in speeds.iter_mut().zip(speed.lanes()) {
            *result = speed.into();
        }
    }
}

/// Widens the bounds that the details are scaled by.
#[inline(always)]
pub fn include_tile<R: Real>(bounds: &mut Bounds<R>, settings: &Settings, tile: &[State<R>]) {
    let layout = TileLayout::of(settings);
    if settings.varies_locally() {
        for cell in 0..layout.cells {
            let background = layout.background_in(tile, cell);
            bounds.include(&[against_background(&tile[cell], &background, settings.background_sizes[ENERGY])]);
        }
    } else {
        bounds.include(&tile[..layout.cells]);
    }
}

/// A tile, and some of the cells that touch it.
pub struct Rimmed<R> {
    pub window: Window,
    gather: Gather<R>,
    /// The indices of its own cells, and of those that share a face with one.
    pub beside_faces: Vec<usize>,
}

/// What a survey holds of a pack.
pub struct Loaded<'a, V: Vector> {
    pub cells: WindowCells<V>,
    pub own: OwnCells<V>,
    located: Vec<Located<'a, V::Scalar>>,
}

impl<R: Real> Rimmed<R> {
    /// With the cells that lie beyond the tile on up to `axes` axes.
    pub fn new(grid: &Grid, axes: usize) -> Self {
        let window = Window::padded(grid.dims, cubic(grid.dims, grid.tile), 1);
        let axes_beyond = |at: [i32; 3]| at.iter().filter(|i| !(0..grid.tile as i32).contains(i)).count();
        let beside_faces = window.positions().filter(|&at| axes_beyond(at) <= 1).map(|at| window.index(at)).collect();
        Self { window, beside_faces, gather: Gather::single(grid, &window, |at| axes_beyond(at) <= axes) }
    }

    pub fn room<'a, V: Vector<Scalar = R>>(&self, &Context { zero, settings, .. }: &Context<V>) -> Loaded<'a, V> {
        Loaded {
            cells: WindowCells::new(zero, settings, &self.window),
            own: OwnCells::new(zero, settings, &self.window),
            located: Vec::new(),
        }
    }

    #[inline(always)]
    pub fn load<'a, V: Vector<Scalar = R>>(&self, context: &Context<'a, V>, slots: &Slots, loaded: &mut Loaded<'a, V>) {
        self.gather.locate(context, |lane, _| slots.get(lane, 0), &mut loaded.located);
        loaded.cells.load(
            context,
            Layer { gather: &self.gather, located: &loaded.located, number: 0 },
            Some(&mut loaded.own),
        );
        for &next in slots.next() {
            context.zero.prefetch(&context.source[next as usize]);
        }
    }

    /// The rows along x of a box of cells from 0 up to `extent`.
    pub fn rows<'a, V>(&self, grid: &Grid, window: &'a WindowCells<V>, extent: [i32; 3]) -> Vec<CellRow<'a, V>> {
        let steps = self.window.steps([0; 3]);
        let cells = extent[0] as usize;
        let row = |at| CellRow {
            window,
            block: Block { cells: &window.primitive, steps, dims: grid.dims },
            first: self.window.index(at),
            at,
            along: 0,
            cells,
            only_across: None,
            may_hold_shock: false,
        };
        box_indices([0; 3], [1, extent[1], extent[2]]).map(row).collect()
    }
}
