// Projection of the listed parts into their parents. A thread takes a parent cell.

#import mean
#if FOLLOWS_PRESSURE
#import adiabatic

// Gives a projected cell its children's mean heat, without the energy of their differences.
fn with_heat_kept(parent: State, first: Place) -> State {
    var motions = Real(0);
    for (var corner = 0u; corner < CORNERS; corner++) {
        motions += motion_at(Place(first.slot, first.at + position(corner, 2)));
    }
    let background = background_at(coarser(first));
    let lost = motions / Real(CORNERS) - motion(parent, background[SCALARS][RHO] + parent[SCALARS][RHO]);
    var cool = parent;
    cool[SCALARS][ENERGY] -= lost;
    cool[SCALARS][ENERGY] = parent[SCALARS][ENERGY] - share_of_stored(cool, background) * lost;
    return cool;
}
#end

@compute @workgroup_size(GROUP)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    const PARENT_CELLS = TILE_CELLS / CORNERS;
    let index = job.first * GROUP + id.x;
    if index >= job.count * PARENT_CELLS || !acts() { return; }
    let part = listed_part(index / PARENT_CELLS);
    let first = Place(part.slot, 2 * position(index % PARENT_CELLS, TILE / 2));
    if !holds(part, first.at, i32(HALO)) { return; }
    let parent = coarser(first);
#if FOLLOWS_PRESSURE
    store(job.source, parent, with_heat_kept(project(first), first));
#else
    store(job.source, parent, project(first));
#end
#if HAS_TRACERS
    store_amounts(parent.slot, job.source, index_of(parent.at, TILE), project_amounts(first));
#end
}
