// Mirrors `Record`, for the table in group 3.

const KEY_AT = min(KEY_WORDS, 1);
const COUNT_AT = KEY_AT + KEY_WORDS;
const LOW_COUNT_MASK = 0xFFFFFFFFu >> (32 - COUNT_BITS);

fn ticket_in(slot: u32) -> u32 {
    return read3(slot * RECORD_WORDS);
}

fn key_in(slot: u32) -> U128 {
    var key = U128();
    #for w in 0..$KEY_WORDS
    key[$w] = read3(slot * RECORD_WORDS + KEY_AT + $w);
    #end
    return key;
}

// `hits` must fit a count's low word.
fn add_hits(slot: u32, hits: u32) {
    #if $COUNT_WORDS
    let before = add3(slot * RECORD_WORDS + COUNT_AT, hits) & LOW_COUNT_MASK;
    #if $COUNT_WORDS-1
    if hits > LOW_COUNT_MASK - before {
        add3(slot * RECORD_WORDS + COUNT_AT + 1, 1);
    }
    #end
    #end
}
