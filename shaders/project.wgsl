// Projection of the listed parts into their parents. A thread takes a parent cell.

#import mean

@compute @workgroup_size(GROUP)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    const PARENT_CELLS = TILE_CELLS / CORNERS;
    let index = job.first * GROUP + id.x;
    if index >= job.count * PARENT_CELLS || !acts() { return; }
    let part = listed_part(index / PARENT_CELLS);
    let first = Place(part.slot, 2 * position(index % PARENT_CELLS, TILE / 2));
    if !holds(part, first.at, i32(HALO)) { return; }
    let parent = coarser(first);
    store(job.source, parent, project(first));
#if HAS_TRACERS
    store_amounts(parent.slot, job.source, index_of(parent.at, TILE), project_amounts(first));
#end
}
