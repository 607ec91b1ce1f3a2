// ChaCha. The rows of the matrix are vectors, so a round is one quarter round on all four columns.

alias Row = vec4<u32>;

fn turned(row: Row, bits: u32) -> Row {
    return (row << vec4(bits)) | (row >> vec4(32 - bits));
}

fn half_mixed(x: array<Row, 4>, first_turn: u32, second_turn: u32) -> array<Row, 4> {
    let a = x[0] + x[1];
    let d = turned(x[3] ^ a, first_turn);
    let c = x[2] + d;
    return array<Row, 4>(a, turned(x[1] ^ c, second_turn), c, d);
}

fn mixed_columns(x: array<Row, 4>) -> array<Row, 4> {
    return half_mixed(half_mixed(x, 16, 12), 8, 7);
}

fn mixed_diagonals(x: array<Row, 4>) -> array<Row, 4> {
    let y = mixed_columns(array<Row, 4>(x[0], x[1].yzwx, x[2].zwxy, x[3].wxyz));
    return array<Row, 4>(y[0], y[1].wxyz, y[2].zwxy, y[3].yzwx);
}

fn block() -> array<Word, 16> {
    var input: array<Row, 4>;
    input[0] = Row(SIGMA[0], SIGMA[1], SIGMA[2], SIGMA[3]);
    #for row in 0..3
    input[$row + 1] = Row(state[4 * $row], state[4 * $row + 1], state[4 * $row + 2], state[4 * $row + 3]);
    #end
    var x = input;
    #for round in 0..$ROUNDS
    if $round % 2 == 0 {
        x = mixed_columns(x);
    } else {
        x = mixed_diagonals(x);
    }
    #end
    var words: array<Word, 16>;
    #for i in 0..16
    words[$i] = x[$i / 4][$i % 4] + input[$i / 4][$i % 4];
    #end
    return words;
}
