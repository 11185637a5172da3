//! Where a pack finds the temperatures around its leaves, and the fluxes of finer leaves beside them.
//!
//! A number's *address* is its vector's index times the lanes, plus its lane.

use super::stencil::Stencil;
use crate::cpu::vector::Vector;
use crate::cpu::window::{cube, moved};
use crate::physics::conduction::to_upper_child;
use crate::physics::lanes::{Lanes, Real};
use crate::physics::project::project;
use crate::plan::{Kind, NO_SLOT, Place, Plan, SLOT_BITS, corner_on_side, direction, face_on_side, side_direction};
use rayon::prelude::*;

#[inline(always)]
pub fn number_at<V: Vector>(vectors: &[V], address: u32) -> V::Scalar {
    vectors[address as usize / V::WIDTH].lanes()[address as usize % V::WIDTH]
}

/// A cell of a leaf or of a parent: the address of its temperature, or of its first child's.
#[derive(Clone, Copy, Default)]
struct Source {
    address: u32,
    is_parent: bool,
}

/// A cell around a leaf that is no leaf's own.
pub struct Derived {
    pub in_window: usize,
    pub lane: usize,
    source: Source,
    /// For a cell of a virtual tile, whose source is its parent: by axis, the cells on its far side and on its near one.
    around: Option<[[Source; 2]; 3]>,
}

impl Derived {
    #[inline(always)]
    pub fn temperature<V: Vector>(&self, temperatures: &[V], dims: usize, tile: usize) -> V::Scalar {
        let of = |Source { address, is_parent }: Source| {
            let child =
                |corner: usize| ((corner % 2 + tile * (corner / 2 % 2 + tile * (corner / 4))) * V::WIDTH) as u32;
            project(if is_parent { dims } else { 0 }, |corner| number_at(temperatures, address + child(corner)))
        };
        let own = of(self.source);
        let around = self.around.as_ref().map_or(&[][..], |around| &around[..dims]);
        around.iter().fold(own, |sum, &[far, near]| sum + to_upper_child([of(far), own, of(near)], dims))
    }
}

/// A face of a cell that finer leaves lie across.
pub struct Seam {
    pub cell: usize,
    pub lane: usize,
    pub side: usize,
    /// The addresses of their fluxes.
    parts: [u32; 4],
}

impl Seam {
    #[inline(always)]
    pub fn inflow<V: Vector>(&self, side_fluxes: &[V], dims: usize) -> V::Scalar {
        project(dims - 1, |part| number_at(side_fluxes, self.parts[part])).times([1.0, -1.0][self.side % 2])
    }
}

pub struct Links {
    pub dims: usize,
    /// By cell of the rim, then by lane: the address of a leaf's temperature. It is 0 for a derived cell.
    pub rim: Vec<u32>,
    pub derived: Vec<Derived>,
    pub seams: Vec<Seam>,
    /// By side: a bit for each lane with seams there.
    pub finer: [u64; 6],
}

/// The plan, with the number of each leaf in its list.
pub struct Finder<'a, R> {
    pub plan: &'a Plan,
    pub stencil: &'a Stencil<R>,
    pub lanes: usize,
    pub numbers: &'a [u32],
}

impl<R: Real> Finder<'_, R> {
    /// One for each pack.
    pub fn all_links(&self) -> Vec<Links> {
        self.plan.lists.leaves.par_chunks(self.lanes).with_min_len(8).map(|leaves| self.links(leaves)).collect()
    }

    pub fn of_temperature(&self, cell: Place) -> u32 {
        self.address(cell.slot, self.stencil.cells.len(), self.plan.cell(cell.at))
    }

    pub fn of_side_flux(&self, cell: Place, side: usize) -> u32 {
        let face = side * self.stencil.side_length() + face_on_side(self.plan.grid.tile, side / 2, cell.at);
        self.address(cell.slot, self.stencil.side_faces.len(), face)
    }

    /// Of a leaf's `index` in a list that has `length` vectors for each pack.
    fn address(&self, leaf: u32, length: usize, index: usize) -> u32 {
        let number = self.numbers[leaf as usize] as usize;
        ((number / self.lanes * length + index) * self.lanes + number % self.lanes) as u32
    }

    /// The cell that stands for one just beyond its tile. Beyond the domain that is the nearest inside, so no heat crosses.
    fn within_tile(&self, Place { slot, mut at }: Place) -> Place {
        let last = self.plan.grid.tile as i32 - 1;
        loop {
            let link =
                self.plan.link(slot, direction(self.stencil.dims, at.map(|i| i32::from(i > last) - i32::from(i < 0))));
            debug_assert_ne!(link, NO_SLOT, "the tiles that a leaf reads exist");
            if link <= NO_SLOT {
                return Place { slot: link, at: at.map(|i| i & last) };
            }
            at = std::array::from_fn(|axis| {
                if link >> SLOT_BITS >> axis & 1 == 1 { at[axis].clamp(0, last) } else { at[axis] }
            });
        }
    }

    fn source(&self, place: Place) -> Source {
        let is_parent = self.numbers[place.slot as usize] == NO_SLOT;
        let first = if is_parent { self.plan.finer(place, 0) } else { place };
        debug_assert!(self.plan.is(first.slot, Kind::Leaf), "leaves that touch differ by one level at most");
        Source { address: self.of_temperature(first), is_parent }
    }

    fn links(&self, leaves: &[u32]) -> Links {
        let plan = self.plan;
        let dims = self.stencil.dims;
        let mut links = Links {
            dims,
            rim: vec![0; self.stencil.rim.len() * self.lanes],
            derived: Vec::new(),
            seams: Vec::new(),
            finer: [0; 6],
        };
        for lane in 0..self.lanes {
            let slot = leaves[lane.min(leaves.len() - 1)];
            for (index, &(at, in_window)) in self.stencil.rim.iter().enumerate() {
                let place = self.within_tile(Place { slot, at });
                if self.numbers[place.slot as usize] != NO_SLOT {
                    links.rim[index * self.lanes + lane] = self.source(place).address;
                } else if plan.is(place.slot, Kind::Parent) {
                    links.derived.push(Derived { in_window, lane, source: self.source(place), around: None });
                } else {
                    let parent = plan.coarser(place);
                    let beside = |axis: usize, by: i32| {
                        self.source(self.within_tile(Place { at: moved(parent.at, axis, by), ..parent }))
                    };
                    let mut around = [[Source::default(); 2]; 3];
                    for (axis, pair) in around[..dims].iter_mut().enumerate() {
                        *pair = [-1, 1].map(|by| beside(axis, by * (2 * (place.at[axis] % 2) - 1)));
                    }
                    links.derived.push(Derived { in_window, lane, source: self.source(parent), around: Some(around) });
                }
            }
            for side in 0..2 * dims {
                let link = plan.link(slot, side_direction(dims, side));
                if link < NO_SLOT && plan.is(link, Kind::Parent) {
                    links.finer[side] |= 1 << lane;
                    self.add_seams(link, lane, side, &mut links.seams);
                }
            }
        }
        links
    }

    /// Those towards a `parent` across one side.
    fn add_seams(&self, parent: u32, lane: usize, side: usize, seams: &mut Vec<Seam>) {
        let plan = self.plan;
        let tile = plan.grid.tile;
        let axis = side / 2;
        for at in cube(plan.grid.dims, tile).filter(|at| at[axis] as usize == side % 2 * (tile - 1)) {
            let across = Place { slot: parent, at: moved(at, axis, tile as i32 - 1 - 2 * at[axis]) };
            let mut parts = [0; 4];
            for (part, address) in parts[..plan.grid.corners() / 2].iter_mut().enumerate() {
                *address = self.of_side_flux(plan.finer(across, corner_on_side(side ^ 1, part)), side ^ 1);
            }
            seams.push(Seam { cell: plan.cell(at), lane, side, parts });
        }
    }
}
