// Scores the windows 4 to 256, and writes the leaves of the tree.
//
// A lane holds the running sums of one run in registers, and scores windows 4 to 32 alone. For 64,
// 128 and 256, a team of eight lanes pools its sums and extremes; seven of them then score one
// block each.

struct Params {
    runs: u32,
    // A block counts if it ends after `start` and not after `end`.
    start: u32,
    end: u32,
    // For each window: its tally's slot (0 if it is not wanted), spread shift and ratio shift.
    windows: array<vec4<u32>, NESTED>,
}

@group(1) @binding(0) var<storage, read_write> moments: array<Moments>;
@group(1) @binding(1) var<storage, read_write> bounds: array<Bounds>;

const SOLO = 4u;
const TEAM_LEVELS = NESTED - SOLO;

var<workgroup> sh_sums: array<Sums, TEAM_LEVELS * WORKGROUP>;
// Of the block that each lane scores for its team.
var<workgroup> sh_peaks: array<atomic<i32>, WORKGROUP>;
var<workgroup> sh_troughs: array<atomic<i32>, WORKGROUP>;

// The sum of the run's first t samples.
var<private> totals: array<u32, FAN + 1>;

fn counts(block_end: u32) -> bool {
    return block_end > dispatch.params.start && block_end <= dispatch.params.end;
}

fn widened(extremes: vec2<i32>, height: u32) -> vec2<i32> {
    return vec2(max(extremes.x, bitcast<i32>(height)), min(extremes.y, bitcast<i32>(height)));
}

// The trend after t samples of a block of 2^bits with this sum.
fn trend(t: u32, sum: u32, bits: u32) -> u32 {
    return t * ((sum >> bits) & 0xFFFFFF) + ((t * (sum & ((1u << bits) - 1))) >> bits);
}

fn score_nested(level: u32, range: i32, sums: Sums) -> u32 {
    let window = dispatch.params.windows[level];
    return score_short(4u << level, window.y, window.z, range, sums);
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) workgroup_id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let runs = dispatch.params.runs;
    // The level whose block this lane scores: the one in whose middle it stands. Lane 7 has none.
    let own_level = countTrailingZeros(~(lane % 8));
    var tallies: array<Tally, SOLO + 1>;
    var swept = 0u;
    atomicStore(&sh_peaks[lane], 0);
    atomicStore(&sh_troughs[lane], 0);
    clear_tallies(lane, NESTED);

    for (var turn = 0u; turn < RUNS_PER_LANE; turn++) {
        let run = (group_index(workgroup_id) * RUNS_PER_LANE + turn) * WORKGROUP + lane;
        // Lanes past the end keep in step for the barriers; their blocks do not count.
        let first_quad = min(run, runs - 1) * (FAN / 4);
        var sums = array<Sums, FAN / 4>();
        var centred = vec2(-0x7FFFFFFF, 0x7FFFFFFF);
        #for q in 0..8
        let quad$q = load_quad(first_quad + $q);
        #for i in 0..4
        sums[$q] += sums_of(quad$q[$i]);
        totals[4 * $q + $i + 1] = totals[4 * $q + $i] + quad$q[$i];
        centred = widened(centred, totals[4 * $q + $i + 1] - (4 * $q + $i + 1) * CENTRE);
        #end
        #end

        #for level in 0..4
        #for block in 0..2^(3-$level)
        if $level > 0 {
            sums[$block] = sums[2 * $block % 8] + sums[(2 * $block + 1) % 8];
        }
        if dispatch.params.windows[$level].x != 0 {
            const first = $block * (4 << $level);
            var extremes = vec2(0);
            #for t in 1..4*2^$level
            extremes = widened(extremes, totals[first + $t] - totals[first] - trend($t, sums[$block].x, $level + 2));
            #end
            let score = score_nested($level, extremes.x - extremes.y, sums[$block]);
            tallies[$level] = with_score(tallies[$level], score, counts(run * FAN + first + (4 << $level)));
        }
        #end
        #end

        var pooled = sums[0];
        if run < runs {
            moments[run] = moments_of(pooled);
            bounds[run] = centred >> vec2(FAN_BITS);
            swept += 1;
        }

        var own_sums = pooled;
        // The sum of the block's samples in the lanes before this one.
        var before = 0u;
        for (var level = 0u; level < TEAM_LEVELS; level++) {
            let half = 1u << level;
            sh_sums[level * WORKGROUP + lane] = pooled;
            workgroupBarrier();
            let other = sh_sums[level * WORKGROUP + (lane ^ half)];
            pooled += other;
            before += select(0, other.x, (lane & half) != 0);
            own_sums = select(own_sums, pooled, level == own_level);
            if dispatch.params.windows[SOLO + level].x != 0 {
                let place = lane & (2 * half - 1);
                let bits = level + FAN_BITS + 1;
                let whole = pooled.x >> bits;
                let rest = pooled.x & ((1u << bits) - 1);
                var line = place * FAN * whole - before;
                var fraction = place * FAN * rest;
                var extremes = vec2(0);
                #for t in 1..33
                line += whole;
                fraction += rest;
                extremes = widened(extremes, totals[$t] - line - (fraction >> bits));
                #end
                let scorer = lane - place + half - 1;
                atomicMax(&sh_peaks[scorer], extremes.x);
                atomicMin(&sh_troughs[scorer], extremes.y);
            }
        }
        workgroupBarrier();
        if own_level < TEAM_LEVELS {
            let range = atomicExchange(&sh_peaks[lane], 0) - atomicExchange(&sh_troughs[lane], 0);
            let block_end = (run + 1 + (1u << own_level)) * FAN;
            tallies[SOLO] = with_score(tallies[SOLO], score_nested(SOLO + own_level, range, own_sums), counts(block_end));
        }
    }

    #for level in 0..4
    pool_tally($level, tallies[$level]);
    #end
    if own_level < TEAM_LEVELS {
        pool_tally(SOLO + own_level, tallies[SOLO]);
    }
    workgroupBarrier();
    let row = lane / (TALLY_WORDS / 2);
    if row < NESTED && dispatch.params.windows[row].x != 0 {
        publish_counter(row, lane % (TALLY_WORDS / 2), dispatch.params.windows[row].x);
    }
    attest(RUNS_SLOT, swept);
}
