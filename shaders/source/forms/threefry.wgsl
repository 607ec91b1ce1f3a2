// Threefry. TURNS holds two rotations for each of eight rounds.

fn block() -> array<Word, BLOCK_WORDS> {
    var x: array<Word, BLOCK_WORDS>;
    var key: array<Word, BLOCK_WORDS + 1>;
    key[BLOCK_WORDS] = word_of(PARITY[0], PARITY[1]);
    #for i in 0..$BLOCK_WORDS
    key[$i] = word_in_state(BLOCK_WORDS + $i);
    key[BLOCK_WORDS] ^= key[$i];
    x[$i] = plus(word_in_state($i), key[$i]);
    #end
    #for round in 0..$ROUNDS
    #for pair in 0..$BLOCK_WORDS/2
    {
        const partner = (2 * ($pair + $round) + 1) % BLOCK_WORDS;
        x[2 * $pair] = plus(x[2 * $pair], x[partner]);
        x[partner] = rotated(x[partner], TURNS[2 * ($round % 8) + $pair]) ^ x[2 * $pair];
    }
    #end
    if $round % 4 == 3 {
        #for i in 0..$BLOCK_WORDS
        x[$i] = plus(x[$i], key[($i + $round / 4 + 1) % (BLOCK_WORDS + 1)]);
        #end
        x[BLOCK_WORDS - 1] = plus(x[BLOCK_WORDS - 1], word_of($round / 4 + 1, 0));
    }
    #end
    return x;
}
