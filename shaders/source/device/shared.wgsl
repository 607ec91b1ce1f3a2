// Reads a test's digits from a batch that several tests share. It stands in for `pages_read.wgsl`.

@group(2) @binding(0) var<storage, read> shared_outputs: array<vec4<u32>>;

fn load_word(index: u32) -> u32 {
    let place = (dispatch.first_sample + index) * SHARED_LIMBS;
    var output = U128();
    #for limb in 0..$SHARED_LIMBS
    output[$limb] = shared_outputs[place / 4][place % 4 + $limb];
    #end
    return scale0(output).x;
}

fn load_quad(index: u32) -> vec4<u32> {
    var digits = vec4<u32>();
    #if $SHARED_LIMBS-1
    #for i in 0..4
    digits[$i] = load_word(4 * index + $i);
    #end
    #else
    let outputs = shared_outputs[dispatch.first_sample / 4 + index];
    #for i in 0..4
    digits[$i] = scale0(U128(outputs[$i], 0, 0, 0)).x;
    #end
    #end
    return digits;
}
