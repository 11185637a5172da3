//! What a rank needs of other ranks' tiles. It follows each read of a kernel back to the cells that it comes from.

use super::owners::Owners;
use crate::grid::{box_indices, cubic};
use crate::plan::{Kind, NO_SLOT, Plan, SLOT_BITS, Settings, corner_on_side, direction, directions, side_direction};
use rustc_hash::FxHashSet;
use std::collections::BTreeMap;

/// When some cells are sent.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Occasion {
    /// After each stage: the strips of leaves that the next one reads.
    Stage,
    /// In each stage of conduction: the finer cells along a seam, for their fluxes.
    Seams,
    /// Before the details: the cells around the rank's parents and roots.
    Details,
    /// Before the projection from this level: the children of the rank's parents.
    Children(u8),
}

impl Occasion {
    pub fn number(self) -> usize {
        match self {
            Self::Stage => 0,
            Self::Seams => 1,
            Self::Details => 2,
            Self::Children(level) => 3 + usize::from(level),
        }
    }
}

/// A box of cells of a tile that a rank asks its owner for.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Wish {
    pub occasion: u16,
    pub cells: [[u8; 3]; 2],
    pub slot: u32,
}

/// The cells from the first position up to the second, which may reach beyond their tile.
type CellBox = [[i32; 3]; 2];

/// All slots here are those of the whole plan.
#[derive(Default)]
pub struct Needs {
    pub rank: usize,
    /// The rank's own leaves and parents, along the Morton curve.
    pub own: Vec<u32>,
    /// The leaves, parents and virtual tiles that it holds copies of.
    pub copies: FxHashSet<u32>,
    /// By owner.
    pub wishes: BTreeMap<usize, Vec<Wish>>,
    /// By the rank that had them before the adaptation: the tiles that it needs whole, once.
    pub moved: BTreeMap<usize, Vec<u32>>,
    /// The new tiles that it predicts: its own, and those that they are predicted from.
    pub fresh: FxHashSet<u32>,
}

struct Search<'a> {
    plan: &'a Plan,
    settings: &'a Settings,
    owners: &'a Owners,
    needs: Needs,
    /// The parents and sides whose seams have been followed.
    seams: FxHashSet<(u32, usize)>,
}

impl Needs {
    pub fn of(plan: &Plan, settings: &Settings, owners: &Owners, rank: usize) -> Self {
        let needs = Self { rank, ..Self::default() };
        let mut search = Search { plan, settings, owners, needs, seams: FxHashSet::default() };
        let roots = &plan.lists.tiles[plan.level(plan.root_level)];
        let first = roots.partition_point(|&root| owners.of(root) < rank).saturating_sub(1);
        for &root in roots[first..].iter().take_while(|&&root| owners.of(root) <= rank) {
            search.visit(root, search.is_surrounded(root));
        }
        search.needs
    }

    /// Adds the tiles that the rank's leaves come from after an adaptation. They were with their `former` owners.
    pub fn add_sources(&mut self, plan: &Plan, owners: &Owners, former: &Owners) {
        let mut is_fresh = vec![false; plan.keys.len()];
        plan.changes.fresh.iter().for_each(|&slot| is_fresh[slot as usize] = true);
        let has_state = |&slot: &u32| is_fresh[slot as usize] || plan.is(slot, Kind::Leaf);
        let mut pending: Vec<u32> = self.own.iter().copied().filter(has_state).collect();
        while let Some(slot) = pending.pop() {
            if owners.of(slot) != self.rank {
                self.copies.insert(slot);
            }
            if !is_fresh[slot as usize] {
                if former.of(slot) != self.rank {
                    self.moved.entry(former.of(slot)).or_default().push(slot);
                }
            } else if self.fresh.insert(slot) {
                let sources = predicted_from(plan, slot, whole(plan));
                pending.extend(parts(plan, plan.parent(slot), sources).map(|(tile, _)| tile));
            }
        }
        for slots in self.moved.values_mut() {
            slots.sort_unstable();
            slots.dedup();
        }
    }
}

impl Search<'_> {
    /// Whether the rank has all of a tile and of the tiles around it. Nothing within it then reads another rank's.
    fn is_surrounded(&self, slot: u32) -> bool {
        let mut around = self.plan.row(slot)[..directions(self.plan.grid.dims)].iter().map(|link| link & NO_SLOT);
        around.all(|tile| self.plan.is(tile, Kind::Ghost) || self.owners.has_all(self.needs.rank, tile))
    }

    /// `is_deep` says that the tile's parent is surrounded, or the tile itself if it is a root.
    fn visit(&mut self, slot: u32, is_deep: bool) {
        let plan = self.plan;
        let rank = self.needs.rank;
        let is_own = self.owners.of(slot) == rank;
        self.needs.own.extend(is_own.then_some(slot));
        if is_own && !is_deep && self.settings.has_levels && plan.key(slot).level == plan.root_level {
            // A root's details are against the means of the cells around it.
            self.copy(Occasion::Details, slot, widened(plan, whole(plan), 2));
        }
        if plan.is(slot, Kind::Leaf) {
            if is_own && !is_deep {
                self.follow_leaf(slot);
            }
            return;
        }
        let is_deep = is_deep || self.is_surrounded(slot);
        if is_own && !is_deep {
            self.copy(Occasion::Details, slot, widened(plan, whole(plan), 1));
        }
        for child in (0..plan.grid.corners()).map(|corner| plan.child(slot, corner)) {
            if is_own {
                self.wish(Occasion::Children(plan.key(child).level), child, whole(plan));
            }
            if self.owners.has_some(rank, child) {
                self.visit(child, is_deep);
            }
        }
    }

    fn follow_leaf(&mut self, leaf: u32) {
        let plan = self.plan;
        let dims = plan.grid.dims;
        self.read_around(leaf, whole(plan));
        for side in 0..2 * dims {
            match plan.link(leaf, side_direction(dims, side)) {
                link if link >= NO_SLOT => {}
                link if plan.is(link, Kind::Parent) => self.follow_seam(link, side ^ 1, true),
                link if plan.is(link, Kind::Virtual) => self.follow_seam(plan.parent(leaf), side, false),
                _ => {}
            }
        }
        // The owner of a leaf predicts all that is read of its virtual children, and counts where that is limited.
        for towards in box_indices(cubic(dims, 2).map(|cells| 1 - cells), cubic(dims, 2)) {
            let link = plan.link(leaf, direction(dims, towards));
            let axes = towards.iter().filter(|&&step| step != 0).count();
            if link < NO_SLOT && plan.is(link, Kind::Parent) && axes <= 1 + usize::from(self.settings.reads_edges()) {
                self.read(leaf, widened(plan, layer(plan, towards), 1));
            }
        }
    }

    /// The fluxes through a side of a parent are found for all its children there at once.
    fn follow_seam(&mut self, parent: u32, side: usize, owns_coarser: bool) {
        let plan = self.plan;
        let axis = side / 2;
        let mut towards = [0; 3];
        towards[axis] = 2 * (side as i32 % 2) - 1;
        let mut faces = whole(plan);
        let position = (side % 2 * plan.grid.tile) as i32;
        faces.iter_mut().for_each(|end| end[axis] = position);

        self.hold(parent);
        let is_new = self.seams.insert((parent, side));
        for leaf in (0..plan.grid.corners() / 2).map(|part| plan.child(parent, corner_on_side(side, part))) {
            if is_new {
                self.read_around(leaf, faces);
            }
            if owns_coarser && self.settings.conducts() {
                self.wish(Occasion::Seams, leaf, layer(plan, towards));
            }
        }
    }

    /// What a stage reads for a box of cells, or for the faces that a box without thickness stands for.
    fn read_around(&mut self, slot: u32, cells: CellBox) {
        let dims = self.plan.grid.dims;
        for axis in 0..dims {
            self.read(slot, longer(cells, axis, self.settings.halo()));
            for other in (axis + 1..dims).filter(|_| self.settings.reads_edges()) {
                self.read(slot, longer(longer(cells, axis, 1), other, 1));
            }
        }
    }

    /// Follows some cells on the level of a tile back to the leaves.
    fn read(&mut self, slot: u32, cells: CellBox) {
        let plan = self.plan;
        let side = plan.grid.tile as i32;
        for (tile, cells) in parts(plan, slot, cells) {
            if plan.is(tile, Kind::Leaf) {
                self.wish(Occasion::Stage, tile, cells);
            } else if plan.is(tile, Kind::Parent) {
                self.hold(tile);
                let corners = if self.owners.has_all(self.needs.rank, tile) { 0 } else { plan.grid.corners() };
                for corner in 0..corners {
                    let finer = |end: [i32; 3], a: usize| (2 * end[a] - side * (corner as i32 >> a & 1)).clamp(0, side);
                    let cells = cells
                        .map(|end| std::array::from_fn(|a| if a < plan.grid.dims { finer(end, a) } else { end[a] }));
                    self.read(plan.child(tile, corner), cells);
                }
            } else if self.hold(tile) {
                self.read(plan.parent(tile), predicted_from(plan, tile, cells));
            }
        }
    }

    /// Asks for some cells as their owners have them, be they of leaves or of parents.
    fn copy(&mut self, occasion: Occasion, slot: u32, cells: CellBox) {
        parts(self.plan, slot, cells).for_each(|(tile, cells)| self.wish(occasion, tile, cells));
    }

    /// Gives a tile a slot on this rank, and returns whether it is a copy.
    fn hold(&mut self, slot: u32) -> bool {
        let is_copy = self.owners.of_any(self.plan, slot) != self.needs.rank;
        self.needs.copies.extend(is_copy.then_some(slot));
        is_copy
    }

    fn wish(&mut self, occasion: Occasion, slot: u32, cells: CellBox) {
        if self.hold(slot) {
            let wish = Wish { occasion: occasion.number() as u16, cells: cells.map(|end| end.map(|i| i as u8)), slot };
            self.needs.wishes.entry(self.owners.of(slot)).or_default().push(wish);
        }
    }
}

fn whole(plan: &Plan) -> CellBox {
    [[0; 3], cubic(plan.grid.dims, plan.grid.tile)]
}

/// The cells of a tile that touch its neighbour a step away.
fn layer(plan: &Plan, step: [i32; 3]) -> CellBox {
    let [_, end] = whole(plan);
    [
        std::array::from_fn(|a| if step[a] > 0 { end[a] - 1 } else { 0 }),
        std::array::from_fn(|a| if step[a] < 0 { 1 } else { end[a] }),
    ]
}

fn longer([mut first, mut end]: CellBox, axis: usize, by: i32) -> CellBox {
    first[axis] -= by;
    end[axis] += by;
    [first, end]
}

fn widened(plan: &Plan, cells: CellBox, by: i32) -> CellBox {
    (0..plan.grid.dims).fold(cells, |cells, axis| longer(cells, axis, by))
}

/// The cells of its parent's level that some cells of a tile are predicted from.
fn predicted_from(plan: &Plan, slot: u32, [first, end]: CellBox) -> CellBox {
    let corner = plan.key(slot).corner() as i32;
    let offset = |axis: usize| (corner >> axis & 1) * plan.grid.tile as i32;
    let coarser =
        [std::array::from_fn(|a| (first[a] + offset(a)) / 2), std::array::from_fn(|a| (end[a] + offset(a) + 1) / 2)];
    widened(plan, coarser, 1)
}

/// Cuts a box around a tile into those within each tile. Beyond the domain, the cells that they are images of stand in.
fn parts(plan: &Plan, slot: u32, [first, end]: CellBox) -> impl Iterator<Item = (u32, CellBox)> + '_ {
    let side = plan.grid.tile as i32;
    let is_empty = (0..3).any(|axis| first[axis] >= end[axis]);
    let last_steps = end.map(|end| (end - 1).div_euclid(side) + 1);
    box_indices(first.map(|first| first.div_euclid(side)), last_steps).filter(move |_| !is_empty).map(move |step| {
        let link = plan.link(slot, direction(plan.grid.dims, step));
        debug_assert_ne!(link, NO_SLOT, "the tiles that are read exist");
        let mut cells = [first, end].map(|at| std::array::from_fn(|a| (at[a] - step[a] * side).clamp(0, side)));
        for axis in (0..3).filter(|axis| link >> SLOT_BITS >> axis & 1 == 1) {
            [cells[0][axis], cells[1][axis]] = [side - cells[1][axis], side - cells[0][axis]];
        }
        let tile = link & NO_SLOT;
        (if plan.is(tile, Kind::Ghost) { plan.parent(tile) } else { tile }, cells)
    })
}
