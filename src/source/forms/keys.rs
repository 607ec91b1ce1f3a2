//! Reads the parameters that many forms share.

use std::ops::RangeInclusive;

use num_traits::{Signed, ToPrimitive};

use crate::error::{Error, Result};
use crate::math::factor::is_prime;
use crate::math::modular::Modulus;
use crate::spec::{Spec, number};

/// A modulus from 2 to 2^`most_bits`.
pub(super) fn modulus(text: &str, most_bits: u32) -> Result<Modulus> {
    let value = number::natural(text)?;
    let largest =
        (value.bits() > 1).then(|| value - 1_u32).filter(|largest| largest.bits() <= most_bits.into());
    let largest = largest.and_then(|largest| largest.to_u128());
    largest.map(|largest| Modulus { largest }).ok_or_else(|| {
        Error::usage(format!("{text} is out of range; give a modulus from 2 to 2^{most_bits}"))
    })
}

pub(super) fn prime(text: &str, most_bits: u32) -> Result<Modulus> {
    Some(modulus(text, most_bits)?)
        .filter(|modulus| {
            modulus.largest > 1
                && is_prime(&(num_bigint::BigUint::from(modulus.largest) + 1_u32), &|| false) == Some(true)
        })
        .ok_or_else(|| Error::usage(format!("{text} is not an odd prime; inverses need one")))
}

/// A residue, which may be written as a negative number.
pub(super) fn residue(text: &str, modulus: Modulus) -> Result<u128> {
    let value = number::integer(text)?;
    match value.magnitude().to_u128().filter(|&size| size <= modulus.largest) {
        Some(size) if value.is_negative() => Ok(modulus.subtract(0, size)),
        Some(size) => Ok(size),
        None => {
            Err(Error::usage(format!("{text} is not smaller than the modulus, {}; reduce it", modulus.big())))
        }
    }
}

pub(super) fn nonzero(text: &str, modulus: Modulus) -> Result<u128> {
    Some(residue(text, modulus)?).filter(|&value| value != 0).ok_or_else(|| Error::usage("it must not be 0"))
}

pub(super) fn small(
    spec: &Spec,
    key: &str,
    default: Option<&str>,
    range: RangeInclusive<u32>,
) -> Result<u32> {
    spec.read(key, default, |text| small_in(text, range))
}

pub(super) fn small_in(text: &str, range: RangeInclusive<u32>) -> Result<u32> {
    Ok(number::within(text, u64::from(*range.start())..=u64::from(*range.end()))? as u32)
}

/// A list whose length is in `lengths`. `item` is also given each item's place.
pub(super) fn list<T>(
    text: &str,
    lengths: RangeInclusive<usize>,
    item: impl Fn(usize, &str) -> Result<T>,
) -> Result<Vec<T>> {
    let (count, least, most) = (text.split('/').count(), *lengths.start(), *lengths.end());
    if !lengths.contains(&count) {
        let wanted = if least == most { least.to_string() } else { format!("{least} to {most}") };
        return Err(Error::usage(format!("{count} given, but it takes {wanted}, separated by '/'")));
    }
    text.split('/').enumerate().map(|(index, text)| item(index, text)).collect()
}

/// The lags r and s, with s < r <= `longest`.
pub(super) fn lags(spec: &Spec, longest: u32) -> Result<(usize, usize)> {
    let long = small(spec, "r", None, 2..=longest)?;
    let short = small(spec, "s", None, 1..=long - 1)
        .map_err(|error| error.about("the short lag must be below the long one"))?;
    Ok((long as usize, short as usize))
}
