// z = 1 / (a n + b). A round shares one inversion among its outputs (Montgomery's trick).

const ONE = Residue(1, 0, 0, 0);

fn or_one(value: Residue) -> Residue {
    return select(value, ONE, all(value == Residue()));
}

fn next_round() {
    // Both are stacks that shift, since a variable index would put them in scratch memory.
    var values: array<U64, ROUND>;
    var before: array<U64, ROUND>;
    var product = ONE;
    for (var left = steps_in_round(); left > 0; left--) {
        #for i in 1..$ROUND
        values[ROUND - $i] = values[ROUND - $i - 1];
        before[ROUND - $i] = before[ROUND - $i - 1];
        #end
        set_residue(0, select(add128(residue_in_state(0), ONE), Residue(), all(residue_in_state(0) == LARGEST_RESIDUE)));
        values[0] = multiply_add_residues(Residue(A[0], A[1], 0, 0), residue_in_state(0), Residue(B[0], B[1], 0, 0)).xy;
        before[0] = product.xy;
        product = multiply_residues(product, or_one(Residue(values[0], 0, 0)));
    }
    // The outputs come last first, and enter `before` from its other end.
    var inverse = inverse_residue(product);
    for (var left = steps_in_round(); left > 0; left--) {
        let output = select(multiply_residues(inverse, Residue(before[0], 0, 0)).xy, U64(), all(values[0] == U64()));
        inverse = multiply_residues(inverse, or_one(Residue(values[0], 0, 0)));
        #for i in 1..$ROUND
        values[$i - 1] = values[$i];
        before[$i - 1] = before[$i];
        #end
        before[ROUND - 1] = output;
    }
    #for i in 0..$ROUND
    emit(Residue(before[ROUND - 1 - $i], 0, 0), $i);
    #end
}
