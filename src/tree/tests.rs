use super::{Tree, beside};
use crate::case::Case;
use crate::grid::{TileKey, box_indices};
use crate::physics::tests::seeded;
use crate::plan::{Kind, NO_SLOT, Part, Plan, Strips, direction};
use half::f16;
use proptest::prelude::*;
use std::collections::HashMap;

fn case(dims: usize, boundary: &str, more: &str) -> Case {
    let axes = ["x = [0, 1]\n", "y = [0, 1]\n", "z = [0, 1]\n"][..dims].concat();
    let cells = ["[768]", "[128, 64]", "[32, 32, 32]"][dims - 1];
    let rest = "[time]\nend = 1\n[initial]\nrho = 1\np = 1";
    Case::from_toml(&format!(
        "[domain]\n{axes}boundary = '{boundary}'\n[mesh]\ncells = {cells}\ntile = 4\n{more}\n{rest}"
    ))
    .unwrap()
}

fn planted(case: &Case, edges: bool) -> (Tree, Plan) {
    let grid = &case.grid;
    let root = case.grid.root_level();
    let mut tree = Tree::new(grid, root, &case.mesh.region, edges);
    let mut plan = Plan::new(grid, root);
    tree.flatten(&mut plan);
    (tree, plan)
}

/// Whether a tile's strips hold all its cells that touch the tile a step away.
fn holds_side(plan: &Plan, part: &Part, step: [i32; 3]) -> bool {
    let tile = plan.grid.tile as i32;
    let touches = |at: &[i32; 3]| (0..3).all(|axis| step[axis] == 0 || !(0..tile).contains(&(at[axis] + step[axis])));
    let mut cells = (0..plan.grid.tile_cells()).map(|cell| plan.position(cell)).filter(touches);
    cells.all(|at| part.strips.hold(at, tile, plan.key(part.slot).corner(), 1))
}

/// Checks the patched tables against the tiles' positions alone.
fn assert_sound(plan: &Plan, edges: bool) {
    let grid = &plan.grid;
    let lists = &plan.lists;
    let real: HashMap<TileKey, u32> = lists.tiles.iter().map(|&slot| (plan.key(slot), slot)).collect();
    let covered: f64 =
        lists.leaves.iter().map(|&slot| grid.cell_volume(plan.key(slot).level) * grid.tile_cells() as f64).sum();
    assert!((covered - 1.0).abs() < 1e-12, "the leaves cover {covered} of the domain");
    let mut read_virtuals = Vec::new();
    let mut seams = 0;
    let reach = |side: i32| std::array::from_fn(|axis| if axis < grid.dims { side } else { side.clamp(0, 1) });
    for (&leaf, step) in
        lists.leaves.iter().flat_map(|leaf| box_indices(reach(-1), reach(2)).map(move |step| (leaf, step)))
    {
        let link = plan.link(leaf, direction(grid.dims, step));
        let axes = step.iter().filter(|&&i| i != 0).count();
        let is_read = axes <= 1 + usize::from(edges);
        match beside(grid, plan.key(leaf), step) {
            Some(key) if real.contains_key(&key) => assert_eq!(link, real[&key]),
            Some(key) => {
                assert!(real.contains_key(&key.parent()), "the tree is not graded at {key:?}");
                let bordering = lists.bordering.iter().find(|part| part.slot == leaf).unwrap();
                assert!(holds_side(plan, bordering, step));
                if is_read {
                    assert!(
                        plan.is(link, Kind::Virtual)
                            && plan.key(link) == key
                            && plan.parent(link) == real[&key.parent()]
                    );
                    let read = lists.virtuals.iter().find(|part| part.slot == link).unwrap();
                    assert!(holds_side(plan, read, step.map(|i| -i)));
                    read_virtuals.push(link);
                    seams += usize::from(axes == 1);
                }
            }
            None => assert!(!is_read || link > NO_SLOT && plan.key(link & NO_SLOT).level == plan.key(leaf).level),
        }
    }
    read_virtuals.sort_unstable();
    read_virtuals.dedup();
    let mut listed = Vec::from_iter(lists.virtuals.iter().map(|part| part.slot));
    listed.sort_unstable();
    assert_eq!(read_virtuals, listed);
    assert!(lists.virtuals.iter().chain(&lists.bordering).all(|part| part.strips != Strips::WHOLE));
    assert_eq!(seams, lists.seams.iter().map(Vec::len).sum::<usize>() << (grid.dims - 1));
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn the_tree_stays_graded_and_covers_what_is_significant(
        dims in 1..=3usize,
        boundary in prop::sample::select(&["periodic", "outflow", "fixed"][..]),
        edges: bool,
        lookahead in 1..=2u8,
        rounds in prop::collection::vec(prop::collection::vec(any::<prop::sample::Index>(), 0..8), 10),
    ) {
        let case = case(dims, boundary, "");
        let (mut tree, mut plan) = planted(&case, edges);
        for picks in rounds {
            let mut details = vec![f16::ZERO; plan.lists.tiles.len() << dims];
            let mut wanted = Vec::new();
            for block in picks.iter().map(|pick| pick.index(plan.lists.tiles.len() << dims)) {
                details[block] = f16::ONE;
                let mut key = plan.key(plan.lists.tiles[block >> dims]).child(block % (1 << dims));
                key = if lookahead == 2 { key.child(0) } else { key };
                while key.level > case.grid.level {
                    key = key.parent();
                }
                wanted.push(key);
            }
            tree.ask_significant(&plan.lists.tiles, &details, lookahead, 0);
            tree.adapt(&plan.lists.tiles, None);
            tree.flatten(&mut plan);
            assert_sound(&plan, edges);
            prop_assert!(wanted.iter().all(|&key| plan.lists.tiles.iter().any(|&slot| plan.key(slot) == key)));
            prop_assert!(!picks.is_empty() || plan.finest_level() == plan.root_level);
        }
    }
}

#[test]
fn regions_bound_the_level_even_against_grading() {
    let regions = "[[mesh.region]]\nwhere = 'x > 0.6'\nmax_level = 4\n[[mesh.region]]\nwhere = 'hypot(x - 0.1, y - 0.3) < 0.01'\nmin_level = 7";
    let case = case(2, "outflow", regions);
    for all_significant in [false, true] {
        let (mut tree, mut plan) = planted(&case, false);
        for _ in 0..case.grid.level {
            plan.lists.tiles.iter().filter(|_| all_significant).for_each(|&slot| tree.ask_refined(slot));
            tree.adapt(&plan.lists.tiles, None);
            tree.flatten(&mut plan);
        }
        assert_sound(&plan, false);
        let level_at = |x: f64, y: f64| {
            let holds = |key: &TileKey| {
                (0..2).all(|a| ([x, y][a] * f64::from(case.grid.tiles_at(key.level)[a])) as u32 == key.at[a])
            };
            plan.lists.leaves.iter().map(|&slot| plan.key(slot)).find(holds).unwrap().level
        };
        assert_eq!(level_at(0.1, 0.3), 7);
        assert!(level_at(0.61, 0.5) <= 4);
        assert_eq!(level_at(0.1, 0.95) == 7, all_significant);
    }
}
