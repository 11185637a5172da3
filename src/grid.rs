//! The geometry of the levels: where each tile and cell lies.
//!
//! Everything has three axes, so that one piece of code serves 1D, 2D and 3D. An absent axis has one cell.

/// The letters of the axes.
pub const AXES: [&str; 3] = ["x", "y", "z"];

/// The names of the sides of the domain, by their numbers.
pub const SIDES: [&str; 6] = ["x-", "x+", "y-", "y+", "z-", "z+"];

/// How many cells the stencil of a stage reaches beyond a tile.
pub const HALO: i32 = 2;

/// What lies beyond a side of the domain.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Boundary {
    /// Zero gradient: the nearest cell repeats.
    Outflow,
    /// As `Outflow`, but the cleaning's waves leave too.
    Open,
    Periodic,
    /// A conducting wall: the normal velocity and the normal field change sign.
    Reflect,
    /// A plane of symmetry: the normal velocity, the tangential field and ψ change sign.
    Mirror,
    /// The ghost cells keep their initial state.
    Fixed,
}

/// The domain and its finest grid. An absent axis spans [0, 1] with one cell on every level.
#[derive(Clone, Debug, PartialEq)]
pub struct Grid {
    pub dims: usize,
    pub lower: [f64; 3],
    pub upper: [f64; 3],
    /// By axis: the lower side, then the upper one.
    pub boundary: [[Boundary; 2]; 3],
    /// A bit for each side whose ghost cells are kept in tiles. Beyond the others lie images of the cells inside.
    pub ghost_sides: u32,
    /// A bit for each of those that has formulas.
    pub driven_sides: u32,
    /// The cells of the finest grid, a multiple of `tile` on each present axis.
    pub cells: [u32; 3],
    /// The cells along the side of a tile.
    pub tile: usize,
    /// The finest level, L.
    pub level: u8,
}

/// A tile's level, and its position counted in tiles of that level.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct TileKey {
    pub level: u8,
    pub at: [u32; 3],
}

impl TileKey {
    pub fn parent(self) -> Self {
        debug_assert!(self.level > 0, "level 0 has no parent");
        Self { level: self.level - 1, at: self.at.map(|i| i / 2) }
    }

    /// Bit `a` of `corner` picks the upper half along axis `a`.
    pub fn child(self, corner: usize) -> Self {
        debug_assert!(corner < 8);
        let upper_half = |axis: usize| corner as u32 >> axis & 1;
        let at = std::array::from_fn(|a| 2 * self.at[a] + upper_half(a));
        Self { level: self.level + 1, at }
    }

    /// The position along the Morton curve of the tile's level: the bits of x, y and z in turn, with x lowest.
    pub fn morton_code(self) -> u128 {
        let spread = |index: u32| {
            let bits = 0..u32::BITS - index.leading_zeros();
            bits.map(|bit| u128::from(index >> bit & 1) << (3 * bit)).sum::<u128>()
        };
        spread(self.at[0]) | spread(self.at[1]) << 1 | spread(self.at[2]) << 2
    }

    /// Which child of its parent this tile is.
    #[inline]
    pub fn corner(self) -> usize {
        (0..3).map(|a| (self.at[a] as usize & 1) << a).sum()
    }
}

impl Grid {
    /// The coarsest level that whole tiles cover.
    pub fn root_level(&self) -> u8 {
        let halvings = self.cells[..self.dims].iter().map(|n| (n / self.tile as u32).trailing_zeros());
        self.level - halvings.min().unwrap_or(0) as u8
    }

    /// The coarsest level whose cell counts are whole.
    pub fn coarsest_level(&self) -> u8 {
        let halvings = self.cells[..self.dims].iter().map(|n| n.trailing_zeros()).min();
        self.level.saturating_sub(halvings.unwrap_or(0) as u8)
    }

    /// The cell counts of a level as an array has them: in the order z, y, x, less the absent axes.
    pub fn shape(&self, level: u8) -> Vec<usize> {
        self.cells_at(level)[..self.dims].iter().rev().map(|&n| n as usize).collect()
    }

    /// An output may ask for a level that is finer than the finest.
    pub fn cells_at(&self, level: u8) -> [u32; 3] {
        self.on_axes(1, |a| self.cells[a] >> self.level.saturating_sub(level) << level.saturating_sub(self.level))
    }

    pub fn tiles_at(&self, level: u8) -> [u32; 3] {
        self.on_axes(1, |a| self.cells_at(level)[a] / self.tile as u32)
    }

    /// The number of cells of the finest grid, which may exceed every integer type.
    pub fn finest_cells(&self) -> f64 {
        self.cells.iter().map(|&n| f64::from(n)).product()
    }

    #[inline]
    pub fn tile_cells(&self) -> usize {
        self.tile.pow(self.dims as u32)
    }

    /// The number of children of a tile or a cell.
    #[inline]
    pub fn corners(&self) -> usize {
        1 << self.dims
    }

    pub fn extent(&self) -> [f64; 3] {
        std::array::from_fn(|a| self.upper[a] - self.lower[a])
    }

    /// Of the domain.
    pub fn longest_side(&self) -> f64 {
        self.extent()[..self.dims].iter().copied().fold(0.0, f64::max)
    }

    pub fn cell_size(&self, level: u8) -> [f64; 3] {
        let extent = self.extent();
        let cells = self.cells_at(level);
        std::array::from_fn(|a| extent[a] / f64::from(cells[a]))
    }

    /// Of a cell of `level`.
    pub fn smallest_side(&self, level: u8) -> f64 {
        self.cell_size(level)[..self.dims].iter().copied().fold(f64::INFINITY, f64::min)
    }

    pub fn cell_volume(&self, level: u8) -> f64 {
        self.cell_size(level).iter().product()
    }

    pub fn is_periodic(&self, axis: usize) -> bool {
        self.boundary[axis][0] == Boundary::Periodic
    }

    pub fn has_side(&self, kind: Boundary) -> bool {
        self.sides_of_kind(kind) != 0
    }

    /// A bit for each side of this kind. A side's number is 2·axis, plus 1 for the upper one.
    pub fn sides_of_kind(&self, kind: Boundary) -> u32 {
        let sides = self.boundary[..self.dims].as_flattened();
        (0..sides.len()).filter(|&side| sides[side] == kind).map(|side| 1 << side).sum()
    }

    pub fn has_ghosts(&self, axis: usize, is_upper: bool) -> bool {
        self.ghost_sides >> (2 * axis + usize::from(is_upper)) & 1 == 1
    }

    /// The part of a step out of the domain that crosses sides of these kinds.
    pub fn part_across(&self, step: [i32; 3], kinds: &[Boundary]) -> [i32; 3] {
        std::array::from_fn(|a| if kinds.contains(&self.boundary[a][usize::from(step[a] > 0)]) { step[a] } else { 0 })
    }

    /// The steps from a tile to each tile that touches it beyond sides with ghost tiles alone.
    pub fn steps_to_ghosts(&self, key: TileKey) -> impl Iterator<Item = [i32; 3]> + use<> {
        let tiles = self.tiles_at(key.level);
        let touches = |axis: usize, side: usize| {
            let at_side = key.at[axis] == [0, tiles[axis] - 1][side];
            i32::from(at_side && self.has_ghosts(axis, side == 1))
        };
        let lower = self.on_axes(0, |axis| -touches(axis, 0));
        let upper = self.on_axes(1, |axis| 1 + touches(axis, 1));
        box_indices(lower, upper).filter(|&step| step != [0; 3])
    }

    /// The point at `index`, counted in cells of `level` from the lower corner; 0 on absent axes.
    pub fn position(&self, level: u8, index: [f64; 3]) -> [f64; 3] {
        let size = self.cell_size(level);
        self.on_axes(0.0, |a| self.lower[a] + index[a] * size[a])
    }

    pub fn cell_centre(&self, level: u8, index: [u32; 3]) -> [f64; 3] {
        self.position(level, index.map(|i| f64::from(i) + 0.5))
    }

    /// The index on its level of a tile's cell. A tile holds its cells with x running fastest.
    pub fn cell_index(&self, key: TileKey, cell: usize) -> [u32; 3] {
        let bits = self.tile.trailing_zeros() as usize;
        let within_tile = |axis: usize| (cell >> (axis * bits) & (self.tile - 1)) as u32;
        self.on_axes(0, |a| (key.at[a] << bits) + within_tile(a))
    }

    /// A point as a message shows it: `x = 0.5, y = 0.25`.
    pub fn describe(&self, point: [f64; 3]) -> String {
        let rounded = |value: f64| format!("{value:.6e}").parse().unwrap_or(value);
        let parts: Vec<_> = (0..self.dims).map(|a| format!("{} = {:?}", AXES[a], rounded(point[a]))).collect();
        parts.join(", ")
    }

    /// A value for each axis: `present` gives those of the axes that the grid has.
    fn on_axes<T: Copy>(&self, absent: T, present: impl Fn(usize) -> T) -> [T; 3] {
        std::array::from_fn(|a| if a < self.dims { present(a) } else { absent })
    }
}

/// The tiles that hold these leaves, up to the level of the roots.
pub fn ancestors(leaves: &[TileKey], root_level: u8) -> rustc_hash::FxHashSet<TileKey> {
    let mut ancestors = rustc_hash::FxHashSet::default();
    for &leaf in leaves {
        let mut key = leaf;
        while key.level > root_level && ancestors.insert(key.parent()) {
            key = key.parent();
        }
    }
    ancestors
}

/// A bit for each side of the domain that a step out of it crosses.
pub fn sides_crossed(step: [i32; 3]) -> u32 {
    (0..3).filter(|&axis| step[axis] != 0).map(|axis| 1 << (2 * axis + usize::from(step[axis] > 0))).sum()
}

/// The extent of a cube of `side` cells.
pub fn cubic(dims: usize, side: usize) -> [i32; 3] {
    std::array::from_fn(|axis| if axis < dims { side as i32 } else { 1 })
}

/// Every index of the box `lower..upper`, with x running fastest.
pub fn box_indices<T>(lower: [T; 3], upper: [T; 3]) -> impl Iterator<Item = [T; 3]>
where
    T: Copy,
    std::ops::Range<T>: Iterator<Item = T>,
{
    (lower[2]..upper[2])
        .flat_map(move |z| (lower[1]..upper[1]).flat_map(move |y| (lower[0]..upper[0]).map(move |x| [x, y, z])))
}
