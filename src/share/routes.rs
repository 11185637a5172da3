//! The cells that go between a rank and its neighbours, on each occasion.

use super::local::Slots;
use super::needs::{Needs, Occasion, Wish};
use crate::grid::box_indices;
use crate::plan::{Cell, Plan};
use crate::ranks::World;
use std::collections::BTreeMap;
use std::ops::Range;

/// The cells that go one way.
#[derive(Clone, Default)]
pub struct Traffic {
    /// Where they stand in the plan's list.
    pub cells: Range<usize>,
    /// Each other rank, with how many of them are its own.
    pub ranks: Vec<(usize, usize)>,
}

#[derive(Clone, Default)]
pub struct Route {
    pub out: Traffic,
    pub back: Traffic,
}

/// By [`Occasion`].
#[derive(Default)]
pub struct Routes(Vec<Route>);

impl Routes {
    /// Tells each neighbour what this rank needs of it. The plan gets the cells, and its outer leaves come first.
    pub fn open(world: &World, needs: &Needs, slots: &Slots, plan: &mut Plan) -> Self {
        let asked = world.post(&needs.wishes);
        let mut cells = Vec::new();
        let mut traffic = |wishes: &BTreeMap<usize, Vec<Wish>>, occasion: usize| {
            let first = cells.len();
            let mut ranks = Vec::new();
            for (&rank, wishes) in wishes {
                let known = cells.len();
                cells.extend(
                    cells_of(plan, wishes, occasion)
                        .into_iter()
                        .map(|cell| Cell { slot: slots.local(cell.slot), ..cell }),
                );
                ranks.extend((cells.len() > known).then_some((rank, cells.len() - known)));
            }
            Traffic { cells: first..cells.len(), ranks }
        };
        let route = |occasion| Route { out: traffic(&asked, occasion), back: traffic(&needs.wishes, occasion) };
        let routes = Self((0..=Occasion::Children(plan.grid.level).number()).map(route).collect());

        let mut is_read = vec![false; plan.keys.len()];
        cells[routes.on(Occasion::Stage).out.cells.clone()].iter().for_each(|cell| is_read[cell.slot as usize] = true);
        let lists = &mut plan.lists;
        let (outer, inner): (Vec<u32>, Vec<u32>) = lists.leaves.iter().partition(|&&leaf| is_read[leaf as usize]);
        lists.outer_leaves = outer.len();
        lists.leaves = [outer, inner].concat();
        lists.cells = cells;
        routes
    }

    pub fn on(&self, occasion: Occasion) -> &Route {
        &self.0[occasion.number()]
    }
}

/// Each cell that some wishes name for an occasion, once, and in the same order on both ranks.
pub fn cells_of(plan: &Plan, wishes: &[Wish], occasion: usize) -> Vec<Cell> {
    let mut wishes: Vec<_> = wishes.iter().filter(|wish| usize::from(wish.occasion) == occasion).collect();
    wishes.sort_unstable_by_key(|wish| wish.slot);
    let mut is_wished = vec![false; plan.grid.tile_cells()];
    let mut cells = Vec::new();
    for of_tile in wishes.chunk_by(|a, b| a.slot == b.slot) {
        for wish in of_tile {
            let [first, end] = wish.cells.map(|at| at.map(i32::from));
            box_indices(first, end).for_each(|at| is_wished[plan.cell(at)] = true);
        }
        let indices =
            (0..).zip(&mut is_wished).filter_map(|(index, is_wished)| std::mem::take(is_wished).then_some(index));
        cells.extend(indices.map(|index| Cell { slot: of_tile[0].slot, index }));
    }
    cells
}
