// Puts the rows that an adaptation changed into the table. A listed row follows its slot.

@compute @workgroup_size(GROUP)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    let index = job.first * GROUP + id.x;
    if index >= job.count * ROW { return; }
    let record = index / ROW * (ROW + 1);
    table[listed(record) * ROW + index % ROW] = listed(record + 1 + index % ROW);
}
