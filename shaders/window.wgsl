// States in workgroup memory, WINDOW of them. Each variable has a row, so that threads side by side use different banks.

var<workgroup> window: array<Real, VARIABLES * WINDOW>;

fn column_in_window(at: u32) -> Vector {
    return Vector(window[at], window[at + WINDOW], window[at + 2 * WINDOW]);
}

fn from_window(index: u32) -> State {
    return State(column_in_window(index), column_in_window(index + 3 * WINDOW), column_in_window(index + 6 * WINDOW));
}

fn column_to_window(at: u32, column: Vector) {
    window[at] = column.x;
    window[at + WINDOW] = column.y;
    window[at + 2 * WINDOW] = column.z;
}

fn to_window(index: u32, state: State) {
    column_to_window(index, state[0]);
    column_to_window(index + 3 * WINDOW, state[1]);
    column_to_window(index + 6 * WINDOW, state[2]);
}
