// One of the buffers that the slots are spread over. It is repeated for each, with `_N` as its number.

@group(0) @binding(BINDING_N) var<storage, read_write> bank_N: array<Real>;

fn load_state_N(at: u32) -> State {
    return State(bank_N[at], bank_N[at + 1], bank_N[at + 8], bank_N[at + 2], bank_N[at + 3], bank_N[at + 4], bank_N[at + 5], bank_N[at + 6], bank_N[at + 7]);
}

fn store_state_N(at: u32, state: State) {
    bank_N[at] = state[SCALARS][RHO];
    bank_N[at + 1] = state[SCALARS][ENERGY];
    bank_N[at + 2] = state[MOMENTUM].x;
    bank_N[at + 3] = state[MOMENTUM].y;
    bank_N[at + 4] = state[MOMENTUM].z;
    bank_N[at + 5] = state[FIELD].x;
    bank_N[at + 6] = state[FIELD].y;
    bank_N[at + 7] = state[FIELD].z;
    bank_N[at + 8] = state[SCALARS][PSI];
}

fn load_number_N(at: u32) -> Real {
    return bank_N[at];
}

fn store_number_N(at: u32, value: Real) {
    bank_N[at] = value;
}
