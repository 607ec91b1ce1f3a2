// An item is a record of the table of cells, and its key is the spacing stored there, unless that is 0.
fn key_of(item: u32) -> Key {
    let end = (item + 1) * CELL_RECORD_WORDS;
    let spacing = U128(read2(end - 2), read2(end - 1), 0, 0);
    return Key(spacing, (spacing.x | spacing.y) != 0);
}
