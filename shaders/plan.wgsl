// The buffers of every kernel, and how the plan finds a cell in them.

alias Index = vec3<i32>;

// A cell, which may lie beyond the edge of the slot's tile.
struct Place {
    slot: u32,
    at: Index,
}

@group(0) @binding(0) var<uniform> job: Job;
@group(0) @binding(1) var<uniform> constants: Constants;
@group(0) @binding(2) var<storage> lists: array<u32>;
@group(0) @binding(3) var<storage, read_write> table: array<u32>;
@group(0) @binding(4) var<storage, read_write> status: Status;
// The present step, the log of the batch's steps, and the results of reductions.
@group(0) @binding(5) var<storage, read_write> numbers: array<Real>;

const LAST = i32(TILE) - 1;
const PRESENT = vec3(true, DIMS > 1, DIMS > 2);
const CENTRE = DIRECTIONS / 2;

// False for the steps of a batch that come after its end.
fn acts() -> bool {
    return status.ended == 0;
}

// Whether this stage is among those that `stages` has a bit for. Where all or none are, the compiler knows.
fn stage_is(stages: u32) -> bool {
    return stages == (1u << STAGES) - 1 || (stages != 0 && (stages >> job.stage & 1) == 1);
}

// The speeds that it left are then out of date.
fn was_last_stage_repaired() -> bool {
    return status.unsound == STAGES;
}

fn listed(item: u32) -> u32 {
    return lists[job.list + item];
}

fn unit(axis: u32) -> Index {
    return Index(vec3(axis) == vec3(0u, 1u, 2u));
}

// The position of element `index` in a cube of `side`.
fn position(index: u32, side: u32) -> Index {
    return select(Index(), Index(vec3(index % side, index / side % side, index / (side * side))), PRESENT);
}

fn index_of(at: Index, side: u32) -> u32 {
    return u32(at.x) + side * (u32(at.y) + side * u32(at.z));
}

// Where the face at `at` stands among those of a cube's side across `axis`.
fn face_on_side(at: Index, axis: u32, side: u32) -> u32 {
    return u32(select(at.x, at.y, axis == 0)) + side * u32(select(at.z, at.y, axis == 2));
}

// The inverse of `face_on_side`, with 0 along `axis`.
fn position_on_side(face: u32, axis: u32, side: u32) -> Index {
    let at = Index(0, i32(face % side), i32(face / side));
    return select(select(at, at.yxz, axis == 1), at.yzx, axis == 2);
}

fn direction_of(offset: Index) -> u32 {
    return u32(i32(CENTRE) + dot(offset, Index(1, 3, 9)));
}

fn link_of(slot: u32, offset: Index) -> u32 {
    return table[slot * ROW + direction_of(offset)];
}

fn parent_of(slot: u32) -> u32 {
    return table[slot * ROW + ROW - 2];
}

fn level_number(slot: u32) -> u32 {
    return table[slot * ROW + ROW - 1] & 0xff;
}

fn level_of(slot: u32) -> Level {
    return constants.levels[level_number(slot)];
}

// The side of the smallest cells over that of the finest ones that a leaf's waves enter within a step.
fn fineness(slot: u32) -> Real {
    if !WEIGHS_SPEEDS { return 1; }
    let word = table[slot * ROW + ROW - 1];
    return Real(1u << ((word & 0xff) + (word >> 11 & 1))) * constants.finest_side;
}

// A link across the domain's boundary is of no kind.
fn is_kind(link: u32, kind: u32) -> bool {
    return link < NO_SLOT && table[link * ROW + ROW - 1] >> 13 == kind;
}

// A tile of another rank.
fn is_copy(slot: u32) -> bool {
    return (table[slot * ROW + ROW - 1] >> 12 & 1) == 1;
}

fn corner_of(slot: u32) -> Index {
    return position(table[slot * ROW + ROW - 1] >> 8 & 7, 2);
}

// A tile, and the strips of it that a pass works on. `plan/strips.rs` explains them.
struct Part {
    slot: u32,
    strips: u32,
}

// With `job.argument` the list has a word of strips after each slot.
fn listed_part(item: u32) -> Part {
    if job.argument == 0 { return Part(listed(item), 0xff); }
    return Part(listed(2 * item), listed(2 * item + 1));
}

// Whether strips `depth` coarser cells deep hold the cell at `at`.
fn holds(part: Part, at: Index, depth: i32) -> bool {
    let is_near = select(at, LAST - at, corner_of(part.slot) == Index(1)) < Index(2 * depth);
    return (part.strips >> index_of(Index(is_near), 2) & 1) == 1;
}

// The cell one level coarser that holds `place`.
fn coarser(place: Place) -> Place {
    return Place(parent_of(place.slot), (corner_of(place.slot) * i32(TILE) + place.at) >> vec3(1u));
}

// The cell one level finer at `corner` of `place`.
fn finer(place: Place, corner: Index) -> Place {
    let at = 2 * place.at + corner;
    return Place(table[place.slot * ROW + DIRECTIONS + index_of(Index(at > Index(LAST)), 2)], at & Index(LAST));
}

fn tile_offset(at: Index) -> Index {
    return Index(at > Index(LAST)) - Index(at < Index());
}

fn state_offset(buffer: u32, cell: u32) -> u32 {
    return (buffer * TILE_CELLS + cell) * VARIABLES;
}

fn load(buffer: u32, place: Place) -> State {
    return load_state(place.slot, state_offset(buffer, index_of(place.at, TILE)));
}

fn store(buffer: u32, place: Place, state: State) {
    store_state(place.slot, state_offset(buffer, index_of(place.at, TILE)), state);
}

fn sign_of(bits: vec3<u32>) -> Vector {
    return select(Vector(1), Vector(-1), (bits & vec3(1u)) == vec3(1u));
}

// Those that a word of the chart's images gives each variable.
fn signs_of(image: u32) -> State {
    return State(Vector(1, 1, sign_of(vec3(image >> 30)).x), sign_of(vec3(image) >> vec3(24u, 25u, 26u)), sign_of(vec3(image) >> vec3(27u, 28u, 29u)));
}

// A cell of the tile in some direction from a slot, or its image if that lies beyond the domain's boundary.
fn fetch_cell(buffer: u32, slot: u32, direction: u32, cell: u32) -> State {
    let link = table[slot * ROW + direction];
    if !HAS_SIDES { return load_state(link, state_offset(buffer, cell)); }
    var image = TILE_CELLS - 1;
    if link > NO_SLOT { image = lists[IMAGES + direction * CORNERS + (link >> SLOT_BITS)]; }
    var state = load_state(link & NO_SLOT, state_offset(buffer, (cell & image) ^ (image >> 12 & 0xfff)));
    if SIDES_CHANGE_SIGNS && image >> 24 != 0 { state = product(state, signs_of(image)); }
    return state;
}

// The state at `place`, beyond its tile's edge or the domain's too.
fn fetch(buffer: u32, place: Place) -> State {
    return fetch_cell(buffer, place.slot, direction_of(tile_offset(place.at)), index_of(place.at & Index(LAST), TILE));
}

// The slot and the cell that `fetch` reads for `place`.
fn locate(place: Place) -> vec2<u32> {
    let direction = direction_of(tile_offset(place.at));
    let link = table[place.slot * ROW + direction];
    var image = TILE_CELLS - 1;
    if HAS_SIDES && link > NO_SLOT { image = lists[IMAGES + direction * CORNERS + (link >> SLOT_BITS)]; }
    return vec2(link & NO_SLOT, (index_of(place.at & Index(LAST), TILE) & image) ^ (image >> 12 & 0xfff));
}

fn moved(place: Place, axis: u32, by: i32) -> Place {
    return Place(place.slot, place.at + unit(axis) * by);
}

// Where a cell's mark stands in its slot: the round in which its faces fall back, or 0.
fn mark_offset(at: Index) -> u32 {
    return MARKS + index_of(at, TILE);
}

// At the lower face of the cell `above`.
fn resistivity_at(above: Place, axis: u32) -> Real {
    if !RESISTIVITY_BY_FACE { return constants.resistivity; }
    let face = (axis * SIDE_FACES + face_on_side(above.at, axis, TILE)) * (TILE + 1) + u32(dot(above.at, unit(axis)));
    return load_number(above.slot, RESISTIVITIES + face);
}

// Cell number `index` of the listed tiles.
fn listed_cell(index: u32) -> Place {
    return Place(listed(index / TILE_CELLS), position(index % TILE_CELLS, TILE));
}

// The lower corner of a block: the part of a tile that one workgroup takes.
fn block_origin(block: u32) -> Index {
    return position(block, TILE / BLOCK) * i32(BLOCK);
}
