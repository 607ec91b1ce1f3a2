// `Scale::numbers`, as the last of a kernel's parameters.
alias GivenScale = array<vec4<u32>, SCALE_QUADS>;

// The way from one of the generator's outputs to a sample in the batch.
fn sample_of(output: U128) -> U128 {
    var sample = output;
    #if $CHOOSES_BITS
    sample = chosen_bits(sample);
    #end
    #if $SCALED
    sample = U128(scale0(sample), 0, 0);
    #end
    return sample;
}
