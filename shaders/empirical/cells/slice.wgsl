// Mirrors `Slice::number`.
fn in_slice(cell: U128) -> Key {
    #if $SLICED_BY_RANGE
    let number = subtract64(cell.xy, U64(SLICE_RANGE[0], SLICE_RANGE[1]));
    return Key(U128(number, 0, 0), !less64(U64(SLICE_RANGE[2], SLICE_RANGE[3]), number));
    #else
    var hash = 0u;
    #if $SLICE_COUNT
    #for word in 0..4
    hash = (hash ^ cell[$word]) * SLICE_WEIGHTS[$word];
    hash ^= hash >> 15;
    #end
    #end
    return Key(cell, multiply(hash, SLICE_COUNT).y == SLICE_INDEX);
    #end
}
