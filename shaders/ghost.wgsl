// Fills the listed ghost tiles; or with FORESEE changes nothing, and finds the speeds that they are about to have.
// A thread takes a cell. A listed tile is its direction, and then its slot. With `job.argument` a formula can be blamed.

#import prescribe

@compute @workgroup_size(GROUP)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    let index = job.first * GROUP + id.x;
    if index >= job.count * TILE_CELLS || !acts() { return; }
    let direction = listed(2 * (index / TILE_CELLS));
    let place = Place(listed(2 * (index / TILE_CELLS) + 1), position(index % TILE_CELLS, TILE));
    let step = position(direction, 3) - Index(PRESENT);
    if any((select(place.at, LAST - place.at, step < Index()) >= Index(GHOST_DEPTH)) & (step != Index())) { return; }
    let beyond = dot(vec3<u32>(step < Index()) + 2 * vec3<u32>(step > Index()), vec3(1u, 4u, 16u));

    // Beyond a `fixed` side a tile is filled from its own cells.
    let rule = lists[GHOST_RULES + direction];
    let is_fixed = rule >> 31 == 1;
    let origin = select(parent_of(place.slot), place.slot, is_fixed);
    let cell = index % TILE_CELLS;
    let image = (cell & rule) ^ (rule >> 12 & 0xfff);
    let stored = load_state(origin, state_offset(job.source, image));
    var local = local_at(Place(place.slot, place.at + step * i32(TILE)), Vector(0.5), time_now(), beyond);
    var background: State;
#if HAS_BACKGROUND
    local.background = load_state(place.slot, BACKGROUNDS + cell * VARIABLES);
    background = load_state(origin, BACKGROUNDS + select(image, cell, is_fixed) * VARIABLES);
#end
    local.deviation = product(carried_over(deviation_of(stored, background), background, local.background), signs_of(rule));
    local.tracers = load_amounts(origin, job.source, image) * (1 / (background[SCALARS][RHO] + stored[SCALARS][RHO]));

#if HAS_DRIVEN_SIDES
    let is_driven = (beyond & DRIVEN_SIDES) != 0;
    if job.task == FORESEE && !is_driven { return; }
    let now = local.time;
    var given = local;
    var speed = Real(0);
    for (var part = 0u; is_driven && part <= select(0, FORESIGHTS, FORESEES && job.task == FORESEE); part++) {
        if part > 0 { local.time = now + numbers[LONGEST] * (Real(part) / Real(FORESIGHTS)); }
        let outputs = live_sides(local);
        if job.argument == 1 { check(outputs[APPLIES + 1], local); }
        given = prescribe(local, outputs);
        speed = max(speed, fastest_wave(total_of(given.deviation, given.background)));
    }
    if job.task == FORESEE {
        atomicMax(&status.coming_speed, bitcast<u32>(f32(speed * fineness(parent_of(place.slot)))) & 0x7fffffff);
        return;
    }
    local = given;
#end
    let contents = contents_of(local);
    store(job.source, place, contents.state);
    store_amounts(place.slot, job.source, cell, contents.amounts);
}
