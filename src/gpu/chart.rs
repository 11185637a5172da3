//! Where each thread of the stage kernel finds what it needs.
//!
//! These indices are the same for every leaf. A GPU would spend more on working them out than on the physics.

use super::layout;
use crate::grid::{HALO, box_indices};
use crate::physics::image::Image;
use crate::physics::state::{MOMENTUM, VARIABLES};
use crate::plan::{GhostRule, Settings, direction, directions, face_on_side, step_of};

type Index = [i32; 3];

/// Columns of words, one after another at the start of the device's lists, and the constants that describe them.
pub struct Chart {
    pub words: Vec<u32>,
    pub constants: Vec<(&'static str, usize)>,
    /// Of the window of primitive states.
    pub strides: [usize; 3],
    /// The functions of the live formulas, whose curves are among the words.
    pub programs: String,
}

/// The part of a tile that a workgroup takes.
struct WorkgroupBlock<'a> {
    settings: &'a Settings,
    dims: usize,
    side: i32,
    tile: i32,
    /// The cells across one axis.
    lines: usize,
}

impl WorkgroupBlock<'_> {
    fn extent(&self, side: i32) -> Index {
        std::array::from_fn(|axis| if axis < self.dims { side } else { 1 })
    }

    /// The block's cells, and then those around it that pass the test.
    fn cells(&self, wanted: impl Fn(Index) -> bool) -> Vec<Index> {
        let halo = self.extent(HALO + 1).map(|layers| 1 - layers);
        let around = box_indices(halo, self.extent(self.side + HALO)).filter(|&at| self.beyond(at) > 0 && wanted(at));
        box_indices([0; 3], self.extent(self.side)).chain(around).collect()
    }

    /// The steps from the block to a cell.
    fn beyond(&self, at: Index) -> i32 {
        at.iter().map(|&i| (-i).max(i + 1 - self.side).max(0)).sum()
    }

    /// The cells at `along` on `axis`, in the order of the lines.
    fn layer(&self, axis: usize, along: i32) -> impl Iterator<Item = Index> + use<> {
        box_indices([0; 3], self.extent(self.side)).filter(move |at| at[axis] == 0).map(move |at| with(at, axis, along))
    }

    fn line(&self, at: Index, axis: usize) -> usize {
        face_on_side(self.side as usize, axis, at)
    }

    /// Where the lower face of a cell stands among the faces: by axis, then by layer, then by line.
    fn face(&self, at: Index, axis: usize) -> usize {
        (axis * (self.side + 1) as usize + at[axis] as usize) * self.lines + self.line(at, axis)
    }

    /// The same for a cell's slope, if a face needs it.
    fn slope(&self, at: Index, axis: usize) -> Option<usize> {
        let place = || (axis * (self.side + 2) as usize + (at[axis] + 1) as usize) * self.lines + self.line(at, axis);
        (self.beyond(with(at, axis, 0)) == 0).then(place)
    }

    /// These cells of each block of a tile in turn, by the tile's indices.
    fn in_each_part<T: Copy>(&self, cells: &[(Index, T)]) -> Vec<(Index, T)> {
        let parts = box_indices([0; 3], self.extent(self.tile / self.side));
        let shifted = |part: Index, at: Index| std::array::from_fn(|axis| part[axis] * self.side + at[axis]);
        parts.flat_map(|part| cells.iter().map(move |&(at, more)| (shifted(part, at), more))).collect()
    }

    fn cell_in_tile(&self, at: Index) -> usize {
        at.iter().rev().fold(0, |index, i| index * self.tile + i.rem_euclid(self.tile)) as usize
    }
}

fn with(mut at: Index, axis: usize, along: i32) -> Index {
    at[axis] = along;
    at
}

impl Chart {
    pub fn new(settings: &Settings) -> Self {
        let dims = settings.grid.dims;
        let side = layout::block(settings);
        let block = WorkgroupBlock {
            settings,
            dims,
            side: side as i32,
            tile: settings.grid.tile as i32,
            lines: side.pow(dims as u32 - 1),
        };
        // In 3D the layers overlap in the corners that no stage reads, so that the window fits in 16 KiB.
        let row = side + 2 * HALO as usize;
        let mut chart = Self {
            words: Vec::new(),
            constants: Vec::new(),
            strides: [1, row, row * row - 2 * HALO as usize],
            programs: String::new(),
        };

        let loads = block.cells(|at| settings.is_read(at, block.extent(block.side)));
        let profiles = block.cells(|at| block.beyond(at) == 1);
        let layers = (0..dims).flat_map(|axis| (0..=block.side).map(move |along| (axis, along)));
        let faces: Vec<_> =
            layers.flat_map(|(axis, along)| block.layer(axis, along).map(move |at| (at, axis))).collect();

        // The window starts at the second layer below the block along its last axis.
        let strides = chart.strides;
        let place = |at: Index| {
            (0..dims).map(|a| (at[a] + if a == dims - 1 { HALO } else { 0 }) * strides[a] as i32).sum::<i32>() as usize
        };
        let places = place(with(block.extent(block.side).map(|cells| cells - 1), dims - 1, block.side + HALO - 1)) + 1;
        let slopes = dims * (side + 2) * block.lines;
        chart.constants.extend([
            ("LINES", block.lines),
            ("LOADS", loads.len()),
            ("PROFILES", profiles.len()),
            ("FACES", faces.len()),
            ("AXIS_FACES", faces.len() / dims),
            ("STAGE_THREADS", faces.len().max(profiles.len())),
            ("STAGE_WINDOW", places.max(profiles.len() + slopes)),
            ("FLAG_WORDS", profiles.len().div_ceil(8)),
        ]);

        // These come first, so that the kernels which read nothing else are the same for more runs, and a driver's cache has them.
        chart.add_images(settings);

        // For each load: its place in the window; and by part, the direction of its tile and its cell there.
        chart.column("LOAD_PLACE", loads.iter().map(|&at| place(at)));
        let loads = block.in_each_part(&Vec::from_iter(loads.iter().map(|&at| (at, ()))));
        chart.column(
            "LOAD_DIRECTION",
            loads.iter().map(|(at, ())| direction(dims, at.map(|i| i.div_euclid(block.tile)))),
        );
        chart.column("LOAD_CELL", loads.iter().map(|&(at, ())| block.cell_in_tile(at)));

        // For each profile: the place of its cell; and by axis, where its slope goes. Its centre goes to its own number.
        let slope =
            |at: Index, axis: usize| block.slope(at, axis).map_or(u32::MAX as usize, |slope| profiles.len() + slope);
        chart.column("PROFILE_PLACE", profiles.iter().map(|&at| place(at)));
        let shifted = |at: Index| (0..dims).rev().fold(0, |index, a| index * (block.side + 2) + at[a] + 1) as usize;
        chart.column("PROFILE_POSITION", profiles.iter().map(|&at| shifted(at)));
        chart.column("PROFILE_SLOPE", (0..dims).flat_map(|axis| profiles.iter().map(move |&at| slope(at, axis))));

        // For each face: the profiles on its sides, and the slope below it, which the one above follows by a layer.
        let profile = |at: Index| profiles.iter().position(|&other| other == at).expect("each side of a face has one");
        let below = |&(at, axis): &(Index, usize)| with(at, axis, at[axis] - 1);
        chart.column("FACE_BELOW", faces.iter().map(|face| profile(below(face))));
        chart.column("FACE_ABOVE", faces.iter().map(|&(at, _)| profile(at)));
        chart.column("FACE_SLOPE", faces.iter().map(|face| slope(below(face), face.1)));
        // For diffusion: the place and the position of the cell above it.
        chart.column("FACE_PLACE", faces.iter().map(|&(at, _)| place(at)));
        let packed = |at: Index| at.iter().rev().fold(0, |index, i| index * 2 * block.side + i) as usize;
        chart.column("FACE_POSITION", faces.iter().map(|&(at, _)| packed(at)));
        chart.add_seams(&block, &block.in_each_part(&faces));

        // By axis, for each cell: its lower face, which the upper one follows by a layer.
        let cells = block.cells(|_| false);
        let lower_faces = (0..dims).flat_map(|axis| cells.iter().map(move |&at| (at, axis)));
        chart.column("CELL_FACE", lower_faces.map(|(at, axis)| block.face(at, axis)));
        for (name, code) in settings.programs.named() {
            chart.programs.extend(code.map(|code| code.wgsl(&format!("live_{name}"), &mut chart.words)));
        }
        chart
    }

    fn column(&mut self, name: &'static str, words: impl Iterator<Item = usize>) {
        self.constants.push((name, self.words.len()));
        self.words.extend(words.map(|word| word as u32));
    }

    /// By part, for each face: where its flux waits if it lies between two levels.
    fn add_seams(&mut self, block: &WorkgroupBlock, faces: &[(Index, usize)]) {
        let WorkgroupBlock { dims, tile, .. } = *block;
        let side_faces = block.settings.grid.tile_cells() / tile as usize;
        // The tile across it, which within the tile is the leaf itself.
        let step =
            |&(at, axis): &(Index, usize)| with([0; 3], axis, i32::from(at[axis] == tile) - i32::from(at[axis] == 0));
        self.column("FACE_DIRECTION", faces.iter().map(|face| direction(dims, step(face))));
        // If that is virtual, the flux's cell in it.
        self.column(
            "FACE_SEAM",
            faces.iter().map(|&(at, axis)| axis * side_faces + face_on_side(tile as usize, axis, at)),
        );
        // If it is a parent: the leaf's own virtual child, as a word of its row, and the mean flux's cell in that.
        let corner = |at: Index| (0..3).map(|axis| usize::from(at[axis] >= tile / 2) << axis).sum::<usize>();
        self.column("FACE_CHILD", faces.iter().map(|&(at, _)| directions(dims) + corner(at)));
        let mean = |&(at, axis): &(Index, usize)| {
            let face = face_on_side(tile as usize / 2, axis, at.map(|i| i % (tile / 2)));
            dims * side_faces + axis * (side_faces >> (dims - 1)) + face
        };
        self.column("FACE_MEAN", faces.iter().map(mean));
    }

    /// By direction, and by the axes on which it leaves the domain: 12 bits each of an image's `kept` and `flipped`,
    /// then a bit for each sign that changes, from the momentum on. The same by direction for a ghost tile, with a
    /// last bit for one beyond a `fixed` side.
    fn add_images(&mut self, settings: &Settings) {
        let grid = &settings.grid;
        let word = |image: Image<f32>| {
            let signs: u32 = (MOMENTUM..VARIABLES).map(|v| u32::from(image.signs[v] < 0.0) << (v - MOMENTUM)).sum();
            (image.kept | image.flipped << 12 | signs << 24) as usize
        };
        let all = (0..directions(grid.dims)).flat_map(|d| (0..grid.corners()).map(move |crossed| (d, crossed)));
        self.column(
            "IMAGES",
            all.map(|(direction, crossed)| word(Image::new(grid, step_of(grid.dims, direction), crossed as u32))),
        );
        let rules = (0..directions(grid.dims)).map(|direction| GhostRule::of(grid, step_of(grid.dims, direction)));
        self.column(
            "GHOST_RULES",
            rules.map(|rule| rule.map_or(0, |rule| word(rule.image) | usize::from(rule.is_fixed) << 31)),
        );
    }
}
