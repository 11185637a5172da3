// What the history records, for each workgroup's share of the leaves.

#import reduce
#import direct
#if HAS_FORMULAS
#import live
#end

// A case's own integrals follow the measures.
const VALUES = ROW_OF_HISTORY;
const THREADS = GROUP;

alias Measures = array<Real, VALUES>;

fn is_added(value: u32) -> bool { return value < SUMS || value >= MEASURES; }

fn measure(cell: Place) -> Measures {
    own_slot = cell.slot;
    let u = load(job.source, cell);
    let background = background_at(cell);
    let w = total_of(deviation_of(u, background), background);
    let inverse_size = level_of(cell.slot).inverse_size;
    // Column a is the derivative along axis a.
    var du: State;
    var db: State;
    for (var axis = 0u; axis < DIMS; axis++) {
        let derivative = (primitive(cell.at + unit(axis)) - primitive(cell.at - unit(axis))) * (0.5 * inverse_size[axis]);
        du[axis] = derivative[VELOCITY];
        db[axis] = derivative[FIELD];
    }
    let div_b = abs(db[0].x + db[1].y + db[2].z);
    var current = Vector(db[1].z - db[2].y, db[2].x - db[0].z, db[0].y - db[1].x);
    let shear = Vector(du[1].z + du[2].y, du[2].x + du[0].z, du[0].y + du[1].x);
    let stretch = Vector(du[0].x, du[1].y, du[2].z);
    let div_u = stretch.x + stretch.y + stretch.z;
    var viscosity = constants.viscosity;
    var resistivity = 0.5 * (resistivity_at(cell, 0) + resistivity_at(Place(cell.slot, cell.at + unit(0)), 0));
#if HAS_CURRENT
    current += background_current(cell);
#end
    var row: Measures;
#if HAS_FORMULAS
    var local = local_in(job.source, cell, time_now());
    local.current = sqrt(dot(current, current));
#end
#if LIVE_DIFFUSION
    let live = live_diffusivities(local);
    resistivity += live[0];
    viscosity += live[1];
#end
#if HAS_INTEGRANDS
    var integrands = live_integrands(local);
    for (var value = MEASURES; value < VALUES; value++) { row[value] = integrands[value - MEASURES]; }
#end
    let rho = w[SCALARS][RHO];
    let v = w[VELOCITY];
    let b = w[FIELD];
    var measures = array(
        u[SCALARS][RHO], u[MOMENTUM].x, u[MOMENTUM].y, u[MOMENTUM].z, excess_energy(u, background), u[FIELD].x, u[FIELD].y, u[FIELD].z,
        0.5 * rho * dot(v, v),
        0.5 * dot(b, b),
        dot(v, b),
        dot(b, cross_product(v, b)),
        dot(v, v),
        div_b / most(inverse_size),
        sqrt(dot(b, b)),
        resistivity * dot(current, current),
        rho * viscosity * (dot(shear, shear) + 2 * dot(stretch, stretch) - (2.0 / 3.0) * div_u * div_u),
        div_b,
        sqrt(dot(current, current)),
        -rho,
        -w[SCALARS][PRESSURE],
    );
    for (var value = 0u; value < MEASURES; value++) { row[value] = measures[value]; }
    return row;
}

@compute @workgroup_size(GROUP)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    for (var value = 0u; value < VALUES; value++) { partial[value][lane] = select(Real(-3e38), Real(0), is_added(value)); }
    for (var turn = 0u; turn < TURNS; turn++) {
        let index = surveyed_cell(group.x, lane, turn);
        if index < job.count * TILE_CELLS && acts() {
            let cell = listed_cell(index);
            // In cells of the finest grid: a power of two, so that it rounds nothing.
            let volume = level_of(cell.slot).finest_cells;
            var measures = measure(cell);
            for (var value = 0u; value < VALUES; value++) {
                partial[value][lane] = combine(value, partial[value][lane], measures[value] * select(Real(1), volume, is_added(value)));
            }
        }
    }
    reduce(lane);
    if lane < VALUES { numbers[job.argument + (job.first + group.x) * VALUES + lane] = partial[lane][0]; }
}
