// Arithmetic modulo any one constant of LIMBS limbs. LARGEST is the modulus less 1, and RECIPROCAL
// is floor(2^(64 LIMBS) / modulus). Limbs past the last are zero.

alias Residue = U128;

const LARGEST_RESIDUE = Residue(LARGEST[0], LARGEST[1], LARGEST[2], LARGEST[3]);

// a * b + c.
fn multiply_add_residues(a: Residue, b: Residue, c: Residue) -> Residue {
    var carry: U64;
    var product = array<u32, 2 * LIMBS>();
    #for i in 0..$LIMBS
    product[$i] = c[$i];
    #end
    #for i in 0..$LIMBS
    carry = U64();
    #for j in 0..$LIMBS
    carry = multiply_add(a[$i], b[$j], product[$i + $j], carry.y);
    product[$i + $j] = carry.x;
    #end
    product[$i + LIMBS] = carry.y;
    #end

    var result = Residue();
    #if $POWER_OF_TWO
    #for i in 0..$LIMBS
    result[$i] = product[$i] & LARGEST[$i];
    #end
    #else
    // Barrett's reduction. The top half of this is the quotient, or 1 less.
    var estimate = array<u32, 4 * LIMBS>();
    #for i in 0..2*$LIMBS
    carry = U64();
    #for j in 0..2*$LIMBS
    carry = multiply_add(product[$i], RECIPROCAL[$j], estimate[$i + $j], carry.y);
    estimate[$i + $j] = carry.x;
    #end
    estimate[$i + 2 * LIMBS] = carry.y;
    #end

    // What is left is below twice the modulus, so one limb more than a residue's holds it.
    // NEGATED is minus the modulus in that many limbs.
    #for i in 0..$LIMBS
    carry = U64();
    #for j in 0..$LIMBS+1-$i
    carry = multiply_add(estimate[2 * LIMBS + $i], NEGATED[$j], product[$i + $j], carry.y);
    product[$i + $j] = carry.x;
    #end
    #end
    var reduced = array<u32, LIMBS + 1>();
    carry = U64();
    #for i in 0..$LIMBS+1
    carry = multiply_add(1, NEGATED[$i], product[$i], carry.y);
    reduced[$i] = carry.x;
    #end
    #for i in 0..$LIMBS
    result[$i] = select(product[$i], reduced[$i], reduced[LIMBS] == 0);
    #end
    #end
    return result;
}

fn multiply_residues(a: Residue, b: Residue) -> Residue {
    return multiply_add_residues(a, b, Residue());
}

// Modulo a prime of up to two limbs, with 0 for 0: the power modulus - 2, by Fermat.
fn inverse_residue(value: Residue) -> Residue {
    let exponent = subtract64(LARGEST_RESIDUE.xy, U64(1, 0));
    var power = value;
    for (var bit = EXPONENT_BITS; bit > 1; bit--) {
        power = multiply_residues(power, power);
        if ((select(exponent.x, exponent.y, bit > 33) >> ((bit - 2) % 32)) & 1) == 1 {
            power = multiply_residues(power, value);
        }
    }
    return power;
}
