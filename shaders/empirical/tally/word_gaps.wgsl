// A workgroup takes one block. It puts the block's words into a hash table, and then looks up each word of the
// block and of the LONGEST words before it there.

const BLOCK = STRIDE;
const LONGEST = SPAN - BLOCK;
// An entry has the next entry's number in its low bits, and above them how far back its word's last zero lies.
const LINK_BITS = 11u;

var<workgroup> sh_sizes: array<atomic<u32>, BLOCK>;
// The entries are numbered from 1, and 0 ends a bucket's list.
var<workgroup> sh_heads: array<atomic<u32>, BLOCK>;
var<workgroup> sh_entries: array<u32, BLOCK>;
// A bit for each zero of the block, and the place of the last zero before the block, counted from 1.
var<workgroup> sh_zeros: array<atomic<u32>, BLOCK / 32>;
var<workgroup> sh_last_zero: atomic<u32>;

// How far back the last zero before this word of the block lies. Without one, that is more than LONGEST.
fn distance_to_zero(index: u32) -> u32 {
    var word = index / 32;
    var zeros = extractBits(atomicLoad(&sh_zeros[word]), 0, index % 32);
    while zeros == 0 && word > 0 {
        word -= 1;
        zeros = atomicLoad(&sh_zeros[word]);
    }
    let before_block = LONGEST + index + 1 - atomicLoad(&sh_last_zero);
    return select(index - 32 * word - firstLeadingBit(zeros), before_block, zeros == 0);
}

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) workgroup_id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    for (var index = lane; index < BLOCK; index += LANES) {
        atomicStore(&sh_sizes[index], 0u);
        atomicStore(&sh_heads[index], 0u);
    }
    if lane < BLOCK / 32 {
        atomicStore(&sh_zeros[lane], 0u);
        atomicStore(&sh_last_zero, 0u);
    }
    let first = begin(workgroup_id, lane).x * BLOCK;
    workgroupBarrier();

    for (var place = lane; place < LONGEST; place += LANES) {
        if digit(first + place) == 0 {
            atomicMax(&sh_last_zero, place + 1);
        }
    }
    for (var index = lane; index < BLOCK; index += LANES) {
        let word = digit(first + LONGEST + index);
        atomicAdd(&sh_sizes[word % BLOCK], 1u);
        if word == 0 {
            atomicOr(&sh_zeros[index / 32], 1u << (index % 32));
        }
    }
    workgroupBarrier();

    for (var index = lane; index < BLOCK; index += LANES) {
        let word = digit(first + LONGEST + index);
        if atomicLoad(&sh_sizes[word % BLOCK]) > MOST_IN_BUCKET {
            count(3 * LONGEST + 1, 1);
        } else if word == 0 {
            count(3 * LONGEST, 1);
        } else {
            let to_zero = distance_to_zero(index);
            if to_zero <= LONGEST {
                count(2 * LONGEST + to_zero - 1, 1);
            }
            sh_entries[index] = (to_zero << LINK_BITS) | atomicExchange(&sh_heads[word % BLOCK], index + 1);
        }
    }
    workgroupBarrier();

    var place = lane;
    for (; place < SPAN; place += LANES) {
        let word = digit(first + place);
        var number = atomicLoad(&sh_heads[word % BLOCK]);
        while number != 0 {
            let entry = sh_entries[number - 1];
            let later = LONGEST + number - 1;
            // The difference wraps round if the block's word is not the later of the two.
            if later - place - 1 < LONGEST && digit(first + later) == word {
                let gap = later - place;
                count(u32((entry >> LINK_BITS) < gap) * LONGEST + gap - 1, 1);
            }
            number = extractBits(entry, 0, LINK_BITS);
        }
    }
    finish(lane, u32(lane == 0 && place >= SPAN));
}
