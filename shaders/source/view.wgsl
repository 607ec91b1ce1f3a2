// Mirrors `Packing`: cuts a batch of outputs into the words of a view. Each lane writes one word.

struct Params {
    // The output in the batch at which the first word starts.
    first: u32,
    words: u32,
}

@group(1) @binding(0) var<storage, read> outputs: array<u32>;

// Brings the lowest `bits` bits into the order of the string of bits, or back.
fn turned(value: U64, bits: u32) -> U64 {
    #if $HIGH_FIRST
    return shift_right128(U128(reverseBits(value.yx), 0, 0), 64 - bits).xy;
    #else
    return value;
    #end
}

fn output_at(index: u32) -> U64 {
    var output = U64();
    #for limb in 0..$INPUT_LIMBS
    output[$limb] = outputs[(dispatch.params.first + index) * INPUT_LIMBS + $limb];
    #end
    return turned(output, INPUT_BITS);
}

fn cut_word(index: u32) -> U64 {
    // Whole cycles are counted apart, since the number of a bit could pass 2^32.
    let bit = index % CYCLE_WORDS * WORD_BITS;
    var output = index / CYCLE_WORDS * CYCLE_OUTPUTS + bit / INPUT_BITS;
    var word = shift_right128(U128(output_at(output), 0, 0), bit % INPUT_BITS).xy;
    #if $CYCLE_OUTPUTS-1
    for (var held = INPUT_BITS - bit % INPUT_BITS; held < WORD_BITS; held += INPUT_BITS) {
        output += 1;
        word |= shift_right128(U128(0, 0, output_at(output)), 64 - held).xy;
    }
    #end
    return turned(word & shift_right128(U128(0xFFFFFFFF), 128 - WORD_BITS).xy, WORD_BITS);
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) global_id: vec3<u32>) {
    let index = lane_index(global_id);
    if index >= dispatch.params.words {
        return;
    }
    #if $LOW
    var word = U64();
    for (var part = 0u; part < 32 / LOW; part += 1) {
        word.x |= extractBits(cut_word(index * (32 / LOW) + part).x, 0, LOW) << (LOW * part);
    }
    #else
    let word = cut_word(index);
    #end
    #for limb in 0..$VIEW_LIMBS
    store_item(index * VIEW_LIMBS + $limb, word[$limb]);
    #end
    // One lane reports for its workgroup, so that the lanes do not queue for one counter.
    if index % WORKGROUP == 0 {
        attest(CUT_SLOT, min(WORKGROUP, dispatch.params.words - index));
    }
}
