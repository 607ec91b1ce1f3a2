// x = a / x + c. The state is x, then the steps until x is zero.
//
// As a fraction, x needs no division: its next numerator is c times the numerator plus a times the
// denominator, and its next denominator is the numerator. A round then shares one inversion among
// its outputs (Montgomery's trick).

fn times(a: u32, b: u32, c: u32) -> u32 {
    return multiply_add_residues(Residue(a, 0, 0, 0), Residue(b, 0, 0, 0), Residue(c, 0, 0, 0)).x;
}

fn next_round() {
    // Each entry has a fraction, and the product of the denominators before it. The stack shifts, since a
    // variable index would put it in scratch memory.
    var stack: array<vec3<u32>, ROUND>;
    var x = vec2(state[0], 1);
    var product = 1u;
    for (var left = steps_in_round(); left > 0; left--) {
        #for i in 1..$ROUND
        stack[ROUND - $i] = stack[ROUND - $i - 1];
        #end
        // The inverse of 0 is taken as 0.
        x = select(vec2(times(C, x.x, times(A, x.y, 0)), x.x), vec2(C, 1), x.x == 0);
        stack[0] = vec3(x, product);
        product = times(product, x.y, 0);
        state[1] = select(state[1] - u32(state[1] != NEVER), LAST_IN_CYCLE, state[1] == 0);
    }
    // The outputs come last first, and enter the stack from its other end.
    var inverse = inverse_residue(Residue(product, 0, 0, 0)).x;
    for (var left = steps_in_round(); left > 0; left--) {
        let output = times(stack[0].x, times(inverse, stack[0].z, 0), 0);
        inverse = times(inverse, stack[0].y, 0);
        #for i in 1..$ROUND
        stack[$i - 1] = stack[$i];
        #end
        stack[ROUND - 1].x = output;
    }
    state[0] = stack[0].x;
    #for i in 0..$ROUND
    emit_word(stack[ROUND - 1 - $i].x, $i);
    #end
}
