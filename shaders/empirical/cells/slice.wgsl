// Mirrors `Slice::words`.
struct Slice {
    // Its first cell, and its last less its first.
    range: vec4<u32>,
    is_range: u32,
    // With a count of zero there is no hash to pass.
    index: u32,
    count: u32,
}

struct Numbered {
    number: U128,
    is_in_slice: bool,
}

// Mirrors `Slice::number`.
fn numbered(cell: U128) -> Numbered {
    let slice = dispatch.params.slice;
    var result = Numbered(cell, true);
    if slice.is_range != 0 {
        let number = subtract64(cell.xy, slice.range.xy);
        result = Numbered(U128(number, 0, 0), !less64(slice.range.zw, number));
    } else if slice.count != 0 {
        var hash = 0u;
        #for word in 0..4
        hash = (hash ^ cell[$word]) * SLICE_WEIGHTS[$word];
        hash ^= hash >> 15;
        #end
        result.is_in_slice = multiply(hash, slice.count).y == slice.index;
    }
    return result;
}
