// x = a / x + c. The state is x, then the steps until x is zero.
//
// As a fraction, x needs no division: its next numerator is c times the numerator plus a times the
// denominator, and its next denominator is the numerator. A round then shares one inversion among
// its outputs (Montgomery's trick).

fn times(a: u32, b: u32, c: u32) -> u32 {
    return multiply_add_residues(Residue(a, 0, 0, 0), Residue(b, 0, 0, 0), Residue(c, 0, 0, 0)).x;
}

fn next_round() {
    var fractions: array<vec2<u32>, ROUND>;
    var before: array<u32, ROUND>;
    var x = vec2(state[0], 1);
    var product = 1u;
    #for i in 0..$ROUND
    // The inverse of 0 is taken as 0.
    x = select(vec2(times(C, x.x, times(A, x.y, 0)), x.x), vec2(C, 1), x.x == 0);
    fractions[$i] = x;
    before[$i] = product;
    product = times(product, x.y, 0);
    state[1] = select(state[1] - u32(state[1] != NEVER), LAST_IN_CYCLE, state[1] == 0);
    #end
    var inverse = inverse_residue(Residue(product, 0, 0, 0)).x;
    #for i in 1..$ROUND+1
    before[ROUND - $i] = times(inverse, before[ROUND - $i], 0);
    inverse = times(inverse, fractions[ROUND - $i].y, 0);
    #end
    #for i in 0..$ROUND
    state[0] = times(fractions[$i].x, before[$i], 0);
    emit_word(state[0], $i);
    #end
}
