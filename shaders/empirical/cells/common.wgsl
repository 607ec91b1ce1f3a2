// What the kernels that count cells share. Each uses only some of the parameters.

struct Params {
    // Points, records or listed keys.
    items: u32,
    // In the batch: where the first point starts, and where the digits end.
    first_digit: u32,
    digits: u32,
    // The table's homes.
    slots: u32,
    // Item i has ticket tickets + 1 + i.
    tickets: u32,
    // The slice of keys wanted, by their hash.
    slice: u32,
    slices: u32,
    // For homes that rise with the keys: see `ordered_home`.
    order_shift: u32,
    order_factor: u32,
    // The range of keys wanted: its first, and its last less its first.
    first_low: u32,
    first_high: u32,
    reach_low: u32,
    reach_high: u32,
}

struct Key {
    value: U128,
    exists: bool,
}

// Neighbouring lanes take neighbouring items.
fn item_index(workgroup_id: vec3<u32>, lane: u32, turn: u32) -> u32 {
    return (group_index(workgroup_id) * ITEMS_PER_LANE + turn) * WORKGROUP + lane;
}

fn offset_in_range(key: U64) -> U64 {
    return subtract64(key, U64(dispatch.params.first_low, dispatch.params.first_high));
}

fn is_in_range(key: U64) -> bool {
    return !less64(U64(dispatch.params.reach_low, dispatch.params.reach_high), offset_in_range(key));
}

fn ordered_home(key: U64) -> u32 {
    let leading = shift_right128(U128(0, offset_in_range(key), 0), 64 - dispatch.params.order_shift).x;
    return multiply(leading, dispatch.params.order_factor).y;
}
