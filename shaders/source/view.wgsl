// Mirrors `Packing`: cuts a batch of outputs into the words of a view.

struct Params {
    // The output in the batch at which a cycle starts, and the words of that cycle that are left out.
    first: u32,
    lead: u32,
    words: u32,
    scale: GivenScale,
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

fn view_word(index: u32) -> U64 {
    #if $LOW
    var word = U64();
    for (var part = 0u; part < 32 / LOW; part += 1) {
        word.x |= extractBits(cut_word(index * (32 / LOW) + part).x, 0, LOW) << (LOW * part);
    }
    return word;
    #else
    return cut_word(index);
    #end
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) workgroup_id: vec3<u32>, @builtin(local_invocation_index) member: u32) {
    let first = group_index(workgroup_id) * WORKGROUP * WORDS_PER_LANE;
    let end = min(first + WORKGROUP * WORDS_PER_LANE, dispatch.params.words);
    var index = first + member;
    for (; index < end; index += WORKGROUP) {
        let sample = sample_of(U128(view_word(dispatch.params.lead + index), 0, 0));
        #for w in 0..$SAMPLE_WORDS
        store_item(index * SAMPLE_WORDS + $w, sample[$w]);
        #end
    }
    // One lane reports for its workgroup, so that the lanes do not queue for one counter.
    if member == 0 {
        attest(CUT_SLOT, min(index, end) - first);
    }
}
